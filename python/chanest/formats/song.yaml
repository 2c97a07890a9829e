# Song (2009), section 3.5: a BPSK training symbol. The three data symbols are our choice.
version: 1
fft_len: 256
cp_len: 32
symbols: 4
constellation: bpsk
pilots:
  - symbols: 0
    values: bpsk
