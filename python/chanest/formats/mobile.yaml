# For ep_detector and auto_detector at a Doppler of 0.1: every third symbol is a pilot symbol.
version: 1
fft_len: 256
cp_len: 32
symbols: 25
constellation: qpsk
pilots:
  - symbols: 0..24/3
    values: qpsk
