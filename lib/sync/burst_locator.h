// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/repetition_scanner.h"

namespace gr::chanest {

//! Confirms a scanner's hit by correlating with the training symbols, which gives the
//! fine timing and the integer CFO.
class burst_locator
{
public:
    burst_locator(const preamble& shape, int antennas);

    //! Samples before a hit's start in which the training is sought.
    int reach_before() const { return d_slack + d_spread; }
    //! Samples before a hit's start that are read for the DC offset.
    int quiet_reach() const { return d_lead + reach_before() + quiet_len; }

    //! Sets the start, the CFO, and each antenna's weight and first DC offset. Returns
    //! false if there is no preamble.
    bool locate(const antenna_histories& samples,
                const repetition_scanner::hit& hit,
                burst_alignment& alignment);

private:
    static constexpr int quiet_len = 96;

    struct match {
        //! Of the received energy that the training explains beyond chance, summed over
        //! the antennas.
        float share;
        int delay;
        std::array<float, max_antennas> shares;
    };
    struct antenna_rows {
        std::vector<gr_complex> samples, spectrum;
        std::vector<float> profile, inverse_energy; //!< by lag
    };

    void find_dc(const sample_history& samples,
                 int64_t start,
                 burst_alignment::antenna& radio) const;
    void load(const gr_complex* segment, gr_complex dc, antenna_rows& rows);
    void whiten();
    match correlate(int alias);

    preamble::repetition d_coarse, d_fine;
    int d_fft_len, d_lead, d_slack, d_aliases, d_spread, d_template_len, d_length;
    int d_last_alias = 0;
    float d_noise_share;
    float d_band;      //!< the share of the carriers that are in use
    float d_main_lobe; //!< its share of a path; holes in the band scatter the rest
    batch_fft d_forward, d_backward;
    std::vector<gr_complex> d_template, d_rotation;
    std::vector<antenna_rows> d_antennas;
    std::vector<float> d_profile, d_powers;
};

} // namespace gr::chanest
