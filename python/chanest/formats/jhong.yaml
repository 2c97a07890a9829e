# Jhong (2009), section 6.1: an 802.16 preamble, then 40 symbols with 8 pilots each.
version: 1
fft_len: 256
cp_len: 64
symbols: 41
carriers: [-100..-1, 1..100]
constellation: bpsk
pilots:
  - symbols: 0
    values: bpsk
  - symbols: 1..40
    carriers: [-88, -63, -38, -13, 13, 38, 63, 88]
    values: bpsk
