// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detectors/ep_equalizer.h"
#include "estimators/phase_loop.h"
#include "receiver/response_fit.h"
#include "receiver/stage.h"

namespace gr::chanest {

//! What a visit to a symbol has found, apart from its rows of cells.
struct symbol_summary {
    struct antenna {
        port_powers information; //!< 1 / the error variance of the least-squares estimate
        float noise_excess; //!< over the weight: the noise over what was assumed, less 1
        float noise_weight;
        float robust_weight =
            1; //!< falls as the residuals exceed what the model explains

        bool is_measured() const { return information != port_powers{}; }
    };
    using by_antenna = std::array<antenna, max_antennas>;

    by_antenna antennas{};
    //! As a forward pass knew it after this symbol. Other visits leave it.
    std::array<float, max_antennas> noise{};
    bool visited = false;  //!< its data has been decided
    bool coupled = false;  //!< its measurements lean on the prior that it had
    float data_power = 0;  //!< of a data cell, from all ports
    float uncertainty = 0; //!< the variance of the decisions over that
    float error_share = 0; //!< the estimate's error over the noise, at the decisions
    float change = 0;      //!< of the decisions in the last round, over the data's power
    float phase_error = 0; //!< radians by which job::phase was off
    int work = 0;          //!< equalizer passes and fits
};

//! What one antenna has received, less the response times the soft decisions.
struct one_tap_residual {
    const gr_complex* cells;
    float doubt; //!< the variance of that product in the average data cell
};

//! Detects symbols and measures their channel, each in turn improving the other.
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

    struct job {
        gr_complex* received; //!< a fit turns it back in place by its common phase
        symbol_plan plan;
        depth effort;
        stage::phase common_phase = stage::phase::none;
        phase_loop* loop = nullptr; //!< for stage::phase::decisions
        double phase = 0;           //!< the common phase, as far as it is known before
        feedback* decoder = nullptr;
        const partner_symbol* partner = nullptr;
    };

    //! Where a symbol's results go. Rows of antennas and links lie carrier_band::stride
    //! apart.
    struct record {
        gr_complex* cells;
        float* precision;
        port_likelihood likelihood;
        gr_complex *response, *least_squares;
        float *noise_found, *noise_weight;
        gain_measurement* measured;
        measurement_table::flags& flags;
        symbol_summary& summary;
    };

    //! \p model must outlive this, and may change between the calls.
    explicit symbol_detector(const channel_model& model);

    //! What the steps below start from, and improve.
    response_fit& estimate() { return d_fit; }
    const gr_complex* response() const { return d_fit.fitted(); }

    //! Writes the cells and their precision, with one tap per carrier. If the symbol
    //! \p is_like_last, it gets the same weights.
    void equalize(const job& symbol, const record& out, bool is_like_last);
    //! For the sake of record::likelihood, of a symbol to which the estimate has been
    //! extrapolated by \p distance FFT windows.
    void look_ahead(const job& symbol, const record& out, float distance);
    //! As equalize(), with soft decisions, which correct the phase and judge the
    //! residuals.
    void decide(const job& symbol, const record& out);
    //! Adds the symbol that was just decided to the estimate's likelihood.
    void add_to_estimate(const job& symbol, const record& out);
    //! For a symbol that has an update of the filter to itself: decides and fits in turn,
    //! as far as its job's effort asks.
    void solve(job symbol, const record& out);
    //! After that, at any later time. It lasts until the next call of any method.
    one_tap_residual recall(const job& symbol, const record& found, int antenna);

private:
    void read_symbol(const job& symbol);
    void mark_cells(const symbol_plan& plan);
    void choose_ici(depth effort);
    void load_equalizer(const job& symbol, const record& out);
    response_fit::powers received_powers(int antenna) const;
    float interference(int antenna, bool cancelled) const;
    void set_weights(const symbol_plan& plan, bool cancelled, float distance = 0);
    float error_share() const;
    bool lacks_slopes() const;
    decided_row row_of(int antenna, bool with_data) const;

    decision_sums decide_one_tap(const job& symbol, double phase, float* turned);
    void turn_back(const job& symbol, double phase) const;
    void cancel_ici(const job& symbol, const record& out, bool fresh);
    void detect(job& symbol, const record& out, int round);
    void weigh_decisions();
    void fit(const record& out, bool with_data);
    void fit_known(const job& symbol, const record& out);
    bool measure_slopes(const record& out);
    void widen_by_residual(const record& out);

    const channel_model& d_model;
    const int d_fft_len, d_stride, d_antennas, d_ports;
    ep_equalizer d_equalizer;
    response_fit d_fit;

    cell_census d_cells{};
    int d_layer_cells = 0; //!< in the rows of all layers
    float d_data_load = 0; //!< what all ports send in a data cell
    float d_cell_power = 0, d_uncertainty = 0, d_missing = 0, d_data_weight = 1;
    bool d_moving = false, d_curved = false, d_has_unusable = false;
    std::array<bool, max_antennas> d_present{};
    std::array<residual_sums, max_antennas> d_residuals{};
    volk::vector<float> d_active, d_is_data, d_is_usable;
    volk::vector<gr_complex> d_residual, d_slope_score, d_last_mean;
    volk::vector<float> d_weight, d_pilot_error, d_slope_weight, d_recalled_precision;
};

} // namespace gr::chanest
