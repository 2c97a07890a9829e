id: chanest_auto_detector
label: Auto Detector
category: '[Channel Estimation]/Detectors'
flags: [python]

parameters:
-   id: fmt
    label: Frame Format
    dtype: raw
    default: fmt
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: part

inputs:
-   label: symbols
    dtype: complex
    vlen: ${ fmt.fft_len }

outputs:
-   label: soft
    dtype: complex
    vlen: ${ fmt.fft_len }
-   label: variance
    dtype: float
    vlen: ${ fmt.fft_len }
    optional: true
-   label: response
    dtype: complex
    vlen: ${ fmt.fft_len }
    optional: true
-   domain: message
    id: stats
    optional: true

asserts:
- ${ fmt.pilots.any() }
- ${ 1 <= threads <= 16 }

templates:
    imports: from gnuradio import chanest
    make: chanest.auto_detector(${fmt}, threads=${threads})

documentation: |-
    An EP Detector with nothing to tune: it finds the paths, the Doppler and the noise itself, and
    follows them as they change. Gives unbiased soft symbols and their variance, ready for the Soft
    Demapper, a frame or 24 symbols late.

    stats has delays, powers, doppler, noise_var, snr_db and locked.

file_format: 1
