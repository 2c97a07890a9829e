// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detectors/ep_equalizer.h"
#include "estimators/gain_filter.h"
#include "model/channel_model.h"
#include "receiver/cell_likelihood.h"

#include <volk/volk_alloc.hh>

namespace gr::chanest {

//! What a visit to a symbol has found, apart from its rows of cells.
struct symbol_summary {
    struct antenna {
        float information; //!< 1 / the error variance of the snapshot; 0 if there is none
        float noise_excess; //!< over the weight: the noise over what was assumed, less 1
        float noise_weight;
        float noise_cells; //!< that make up the weight
        float trust = 1;   //!< falls as the residuals exceed what the model explains
    };
    std::array<antenna, max_antennas> antennas{};
    bool visited = false;  //!< its data has been decided
    bool coupled = false;  //!< its measurements lean on the prior that it had
    float uncertainty = 0; //!< the variance of the decisions over the data's power
    float error_share =
        0;            //!< the channel estimate's error over the noise, at the decisions
    float change = 0; //!< of the decisions in the last round, over the data's power
    float phase_error = 0, phase_jump = 0; //!< radians taken out of the received cells
    int work = 0;                          //!< equalizer passes and fits
};

//! Detects one symbol and measures its channel, each in turn improving the other.
class symbol_detector
{
public:
    //! A decoder that helps the decisions.
    class feedback
    {
    public:
        virtual ~feedback() = default;
        //! Reads the cells that were just written, and returns symbol_plan::prior_llrs.
        virtual const float* prior_llrs() = 0;
    };

    enum class depth {
        pilots,  //!< data cells are not looked at
        quick,   //!< no more than uncertain decisions call for
        thorough //!< always cancels ICI, solves fades jointly, and measures the slopes
    };

    struct job {
        gr_complex* received; //!< turned back in place by the common phase error
        symbol_plan plan;
        const gain_belief* prior;
        depth effort;
        bool locks_phase = false;
        //! Radians per FFT window that a phase-locked loop takes out between symbols
        //! only.
        float frequency = 0;
        feedback* decoder = nullptr;
    };

    //! Where a symbol's results go. Rows of antennas lie carrier_band::stride apart.
    struct record {
        gr_complex* cells;
        float* precision;
        gr_complex *response, *snapshot;
        float *noise_found, *noise_weight;
        gain_measurement* measured;
        measurement_table::flags& flags;
        symbol_summary& summary;
    };

    //! \p model must outlive this, and may change between the calls.
    explicit symbol_detector(const channel_model& model);

    void run(const job& symbol, const record& out);

private:
    //! Powers per carrier, for one antenna.
    struct antenna_state {
        bool present;
        float error_variance, slope, slope_error, curvature;
        residual_sums residuals;
    };

    void read_plan(const symbol_plan& plan);
    void read_prior(const job& symbol);
    void synthesize_slopes(const job& symbol);
    float interference(const antenna_state& state, bool cancelled) const;
    void set_weights(bool cancelled);
    float error_share() const;
    bool lacks_slopes() const;
    decided_row row_of(int antenna, bool with_data) const;

    void detect(const job& symbol, symbol_plan& plan, const record& out, int round);
    void lock_phase(const job& symbol, const symbol_plan& plan, symbol_summary& summary);
    float find_phase_jump(const job& symbol);
    void turn_back(const job& symbol, float angle);
    void fit(const job& symbol, const record& out, bool with_data);
    void fit_known(const job& symbol, const record& out);
    bool measure_slopes(const job& symbol, const record& out);
    void widen_by_residual(const record& out);

    const channel_model& d_model;
    const int d_fft_len, d_stride, d_antennas;
    ep_equalizer d_equalizer;

    int d_data_cells = 0, d_known_cells = 0;
    float d_cell_power = 0, d_data_power = 0, d_uncertainty = 0, d_missing = 0,
          d_data_weight = 1;
    bool d_moving = false, d_curved = false;
    std::array<antenna_state, max_antennas> d_states{};
    volk::vector<float> d_active, d_is_data, d_usable_data, d_usable_known;
    volk::vector<gr_complex> d_gains, d_correction, d_slopes, d_slope_correction;
    volk::vector<gr_complex> d_fitted, d_used, d_slope, d_curvature, d_residual;
    volk::vector<gr_complex> d_score, d_before, d_last_mean;
    volk::vector<float> d_weight, d_information;
};

} // namespace gr::chanest
