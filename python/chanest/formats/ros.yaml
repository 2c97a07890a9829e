# Ros, Hijazi and Simon (2010), section V: a comb of 16 pilots in every symbol.
version: 1
fft_len: 128
cp_len: 16
constellation: qpsk
pilots:
  - carriers: -64..63/8
    values: qpsk
