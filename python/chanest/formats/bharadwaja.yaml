# Bharadwaja (2011), chapter 4: no pilots at all, for the blind estimators.
version: 1
fft_len: 64
cp_len: 16
constellation: 16qam
