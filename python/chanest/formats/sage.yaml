# Panayirci, Senol and Poor (2010), section IV: pilot symbols open and close the frame.
version: 1
fft_len: 1024
cp_len: 128
symbols: 50
constellation: qpsk
pilots:
  - symbols: [0, 10, 20, 29, 39, 49]
    values: qpsk
