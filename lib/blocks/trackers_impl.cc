// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/estimator_block.h"
#include "estimators/loop_tracker.h"
#include "ofdm/checks.h"

#include <gnuradio/chanest/ls_estimator.h>
#include <gnuradio/chanest/tracking_loop.h>

namespace gr::chanest {
namespace {

class ls_estimator_impl : public ls_estimator, public estimator_block
{
public:
    ls_estimator_impl(const frame_format::sptr& fmt, const loop_tracker::config& config)
        : gr::sync_block("ls_estimator", inputs(fmt), outputs(fmt)),
          estimator_block(fmt, std::make_unique<loop_tracker>(fmt, config))
    {
    }
};

class tracking_loop_impl : public tracking_loop, public estimator_block
{
public:
    tracking_loop_impl(const frame_format::sptr& fmt, const loop_tracker::config& config)
        : gr::sync_block("tracking_loop", inputs(fmt), outputs(fmt)),
          estimator_block(fmt, std::make_unique<loop_tracker>(fmt, config))
    {
    }

    void set_tuning(double natural_freq, double damping) override
    {
        retune([=](loop_tracker::tuning& tune) {
            tune.natural_freq = natural_freq;
            tune.damping = damping;
        });
    }
    void set_natural_freq(double natural_freq) override
    {
        retune([=](loop_tracker::tuning& tune) { tune.natural_freq = natural_freq; });
    }
    void set_damping(double damping) override
    {
        retune([=](loop_tracker::tuning& tune) { tune.damping = damping; });
    }
    void set_coefficients(double mu1, double mu2) override
    {
        retune([=](loop_tracker::tuning& tune) { tune.coefficients = { mu1, mu2 }; });
    }

private:
    template <typename Change>
    void retune(Change change)
    {
        const gr::thread::scoped_lock lock(d_setlock);
        loop_tracker::tuning tune = estimator<loop_tracker>().current_tuning();
        tune.coefficients.reset();
        change(tune);
        estimator<loop_tracker>().retune(tune);
    }
};

} // namespace

ls_estimator::sptr ls_estimator::make(const frame_format::sptr& fmt,
                                      const std::vector<double>& delays)
{
    return gnuradio::make_block_sptr<ls_estimator_impl>(
        fmt, loop_tracker::config::least_squares(delays));
}

tracking_loop::sptr tracking_loop::make(const frame_format::sptr& fmt,
                                        const std::vector<double>& delays,
                                        double natural_freq,
                                        double damping,
                                        int order,
                                        const std::string& error,
                                        bool decision_directed,
                                        std::optional<double> mu1,
                                        std::optional<double> mu2)
{
    loop_tracker::config config{ delays,
                                 { natural_freq, damping, order, {} },
                                 is_gradient_error(error),
                                 decision_directed };
    if (mu1)
        config.tune.coefficients = { *mu1, mu2.value_or(0) };
    else if (mu2)
        reject("mu1", "None", "given when mu2 is");
    return gnuradio::make_block_sptr<tracking_loop_impl>(fmt, config);
}

} // namespace gr::chanest
