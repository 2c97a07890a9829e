// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detectors/banded_mmse.h"
#include "detectors/frame_detector.h"
#include "detectors/frame_posterior.h"
#include "detectors/ici_canceller.h"
#include "detectors/worker_pool.h"

#include <optional>

namespace gr::chanest {

struct sage_config {
    channel_statistics channel;
    basis_kind basis = basis_kind::jakes;
    int basis_size = 0; //!< 0 sizes it from the Doppler and the noise
    int iterations = 10;
    bool soft_decisions = true;
    int threads = 1;
};

/*!
 * \brief Joint channel estimation and detection after Panayırcı, Şenol and Poor (2010).
 *
 * Each iteration updates the data of every symbol that has not settled, and then the
 * channel of the whole frame. A frame that is short, or too long for one window, also
 * draws on the symbols before it unless its pilots disagree with them.
 */
class sage : public frame_detector
{
public:
    sage(const frame_format::sptr& fmt, const sage_config& config);

    int window_len() const override { return d_window_len; }
    void reset() override { d_remembered = 0; }
    void detect(const detector_window& window) override;
    findings report() const override;

    const link_model& link() const { return d_link; }
    void set_doppler(double doppler);
    void set_noise_var(double noise_var);

private:
    //! One thread's tools.
    struct workbench {
        workbench(const frame_format::sptr& fmt,
                  const link_model& link,
                  bool soft_decisions);

        symbol_observer observer;
        ici_canceller canceller;
        std::optional<banded_mmse> equalizer;
        std::vector<gr_complex> slope;
    };

    struct symbol_progress {
        int visits = 0;
        bool settled = false;
        bool observed = false; //!< its evidence has changed since the last solution
        bool learnt = false; //!< its evidence is that of its data, not just of its pilots
        double noise = 0, error = 0;
        std::vector<gr_complexd> gains; //!< at its last visit
    };

    void choose_basis();
    void detect_part(const detector_window& part);
    void start_from_pilots();
    bool admit_nearest();
    bool schedule_unsettled();
    void visit_scheduled(bool observe);
    double update_data(workbench& bench,
                       const symbol_state& state,
                       bool first,
                       bool observe,
                       gr_complex* soft,
                       float* variance) const;
    void visit(workbench& bench, int symbol, bool observe);
    void solve();
    void find_errors();
    bool error_matters(int symbol) const;
    void remember();

    int row_of(int symbol) const { return d_part.first_row + symbol; }
    bool has_data(int symbol) const
    {
        return !d_link.format().data_carriers(row_of(symbol)).empty();
    }
    //! Evidence and basis count the remembered symbols first.
    int slot_of(int symbol) const { return d_memory + symbol; }

    const sage_config d_config;
    link_model d_link;
    const int d_window_len, d_memory;
    frame_posterior d_posterior;
    worker_pool d_pool;
    std::vector<workbench> d_benches;

    detector_window d_part{}; //!< of the window, within one frame
    int d_remembered = 0, d_iterations = 0;
    std::vector<symbol_evidence> d_evidence;
    std::vector<symbol_progress> d_progress;
    std::vector<int> d_scheduled;
    std::vector<gr_complex> d_means;
    std::vector<float> d_variances;
    std::vector<gr_complexd> d_gains;
};

} // namespace gr::chanest
