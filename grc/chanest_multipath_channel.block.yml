id: chanest_multipath_channel
label: Multipath Channel
category: '[Channel Estimation]/Channel'
flags: [python]

parameters:
-   id: fmt
    label: Frame Format
    dtype: raw
    default: fmt
-   id: profile
    label: Profile
    dtype: enum
    default: custom
    options: [custom, two-path, gsm-urban, veh-a, eva, tdl-c]
    option_labels: [Custom, Two-path, GSM urban, ITU Veh-A, 3GPP EVA, 3GPP TDL-C]
-   id: delays
    label: Delays (samples)
    dtype: real_vector
    default: '[0, 2, 5]'
    hide: ${ 'none' if profile == 'custom' else 'all' }
-   id: powers
    label: Powers (linear)
    dtype: real_vector
    default: '[0.5, 0.3, 0.2]'
    hide: ${ 'none' if profile == 'custom' else 'all' }
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: '2e6'
    hide: ${ 'all' if profile == 'custom' else 'none' }
-   id: delay_spread
    label: Delay Spread (s)
    dtype: real
    default: '300e-9'
    hide: ${ 'none' if profile == 'tdl-c' else 'all' }
-   id: doppler
    label: Doppler (spacings)
    dtype: real
    default: '0.01'
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '30'
-   id: seed
    label: Seed
    dtype: int
    default: '1'
    hide: part
-   id: cfo
    label: Carrier Offset (spacings)
    dtype: real
    default: '0'
    hide: ${ 'none' if cfo else 'part' }
-   id: clock_ppm
    label: Clock Offset (ppm)
    dtype: real
    default: '0'
    hide: ${ 'none' if clock_ppm else 'part' }
-   id: signal_power
    label: Signal Power (linear)
    dtype: real
    default: '1'
    hide: part
-   id: backoff
    label: Receiver's Back-off (samples)
    dtype: int
    default: '0'
    hide: part
-   id: k_factors
    label: K Factors (linear)
    category: Line of Sight
    dtype: real_vector
    default: '[]'
    hide: part
-   id: shifts
    label: Shifts (spacings)
    category: Line of Sight
    dtype: real_vector
    default: '[]'
    hide: part
-   id: phases
    label: Phases (rad)
    category: Line of Sight
    dtype: real_vector
    default: '[]'
    hide: part

inputs:
-   label: in
    dtype: complex

outputs:
-   label: out
    dtype: complex
-   label: response
    dtype: complex
    vlen: ${ fmt.fft_len }
    optional: true
-   label: slope
    dtype: complex
    vlen: ${ fmt.fft_len }
    optional: true

asserts:
- ${ len(delays) == len(powers) }
- ${ 0 <= doppler <= 1 }
- ${ abs(clock_ppm) <= 1000 }
- ${ signal_power > 0 }
- ${ 0 <= backoff <= fmt.cp_len }

templates:
    imports: from gnuradio import chanest
    make: |-
        chanest.multipath_channel(
            ${fmt},
        % if profile == 'custom':
            ${delays}, ${powers},
        % else:
            *chanest.channel_profile('${profile}', ${sample_rate}, ${delay_spread}),
        % endif
            doppler=${doppler}, snr_db=${snr_db}, seed=${seed}, cfo=${cfo}, clock_ppm=${clock_ppm},
            k_factors=${k_factors}, shifts=${shifts}, phases=${phases},
            signal_power=${signal_power}, backoff=${backoff})
    callbacks:
    - set_doppler(${doppler})
    - set_snr_db(${snr_db})
    - set_cfo(${cfo})

documentation: |-
    A multipath channel whose gains change from sample to sample, with noise and with carrier and
    clock offsets. It adds no latency. Frequencies are fractions of the subcarrier spacing.

    SNR is Signal Power over the noise per sample.

    Paths fade with the Jakes spectrum. K Factors gives each a line of sight (float('inf') leaves
    nothing else), with its own Doppler shift and starting phase.

    The optional outputs have the true response and slope of each symbol, for comparison. Set
    Receiver's Back-off to that of the Cyclic Prefix Remover.

file_format: 1
