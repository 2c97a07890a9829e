id: chanest_wifi_receiver
label: Wi-Fi Receiver
category: '[Channel Estimation]/Packets'
flags: [python]

inputs:
-   label: in
    dtype: complex

outputs:
-   domain: message
    id: pdus
    optional: true
-   domain: message
    id: stats
    optional: true

templates:
    imports: from gnuradio import chanest
    make: chanest.wifi_receiver()

documentation: |-
    Decodes legacy 802.11a/g/p frames at all eight rates. The sample rate must equal the channel's
    bandwidth: 20 MS/s for 802.11a/g, 10 MS/s for 802.11p. There is nothing to tune.

    pdus gets each frame whose FCS holds, with the FCS.

    stats has the metadata of every frame whose header was read: sample, crc_ok, status, length,
    snr_db, and cfo and doppler as fractions of the subcarrier spacing.

file_format: 1
