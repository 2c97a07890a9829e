# The grid of 802.11a/g/p: a long training symbol, then one period of the pilots' polarity.
version: 1
fft_len: 64
cp_len: 16
symbols: 128
carriers: [-26..-1, 1..26]
constellation: qpsk
pilots:
  - symbols: 0
    carriers: -26..26
    values: "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"
  - symbols: 1..127
    carriers: [-21, -7, 7, 21]
    values: "+++-"
    polarity: >
      ++++---+----++-+--++-++-++++++-+++-++--+++-+---+-+--+--+++++--++
      --+-+-++---++----+--+-++++-+-+-+-----+-++-+-+++--+---+++-------
