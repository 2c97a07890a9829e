# The grid of GNU Radio's digital.ofdm_tx: its two sync words, then one period of its pilots.
version: 1
fft_len: 64
cp_len: 16
symbols: 129
carriers: [-26..-1, 1..26]
constellation: [-1.4142135-1.4142135j, 1.4142135-1.4142135j, -1.4142135+1.4142135j, 1.4142135+1.4142135j]
pilots:
  - symbols: 0
    carriers: -26..26
    values: "0+0-0+0-0-0-0+0-0+0-0-0-0-0+0-0+0+0+0-0+0+0+0-0+0+0+0"
    scale: 1.4142135
  - symbols: 1
    carriers: -26..26
    values: "----++---+-+++++-----+--+-0+-+++-+++-++++-+---+-+----"
  - symbols: 2..128
    carriers: [-21, -7, 7, 21]
    values: "+++-"
    polarity: >
      ++++---+----++-+--++-++-++++++-+++-++--+++-+---+-+--+--+++++--++
      --+-+-++---++----+--+-++++-+-+-+-----+-++-+-+++--+---+++-------
