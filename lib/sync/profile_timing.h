// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "math/fft.h"
#include "sync/timing_detector.h"

#include <gnuradio/chanest/frame_format.h>

#include <utility>

namespace gr::chanest {

/*!
 * \brief Timing for unknown paths: the pilots' power-delay profile against its own past.
 *
 * A profile is kept as its Fourier transform, the pilots' correlation by lag in carriers,
 * where a shift is a phase ramp.
 */
class profile_timing : public timing_detector
{
public:
    static constexpr int max_kept = 32;

    explicit profile_timing(frame_format::sptr fmt);

    void clear() override;
    void add(int row, const gr_complex* carriers, float energy, double weight) override;
    timing_error measure(double expected) override;
    void learn(double samples) override;

    //! The smallest difference of delays that the pilots show, in samples.
    double resolution() const { return static_cast<double>(d_fft_len) / d_span; }

    void forget();
    //! Adds what \p other has learnt with a window \p samples earlier, at no less than
    //! the weight of its own past.
    void learn_from(const profile_timing& other, double samples);
    //! The window has become \p samples later.
    void follow(double samples);

    //! Sets the rows added aside for align(), as taken at symbol \p time.
    void keep(double time);
    /*!
     * Learns the sharpest profile that the kept ones add up to at time 0.
     * \param limit The largest drift.
     * \param prior The deviation of the drift before it is measured.
     * \return The drift that gives it, in samples per symbol, and its deviation.
     */
    std::pair<double, double> align(double limit, double prior);

    //! The learnt profile at every half sample from 0 to fft_len. Valid until the next
    //! call.
    const std::vector<float>& learnt_profile();
    //! The number of rows that it is the mean of.
    double learnt_rows() const { return d_learnt_rows; }

private:
    void transform_profile();
    double correlate(const gr_complex* lags, double shift);
    double sum_kept(double drift, int first, int end);

    const frame_format::sptr d_fmt;
    const int d_fft_len;
    const int d_span;                 //!< carriers from the lowest pilot to the highest
    batch_fft d_to_delays, d_to_lags; //!< twice as long, since powers have twice the band
    std::vector<gr_complex> d_lags, d_learnt, d_cross, d_scratch, d_ones;
    std::vector<gr_complex> d_kept;
    std::vector<double> d_kept_times;
    std::vector<float> d_profile;
    double d_added_rows = 0, d_learnt_rows = 0;
};

} // namespace gr::chanest
