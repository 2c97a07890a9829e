// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/stream_supervisor.h"

#include <cmath>

namespace gr::chanest {
namespace {

//! A check is due when the noise has risen by this factor over its least, or fallen by
//! the second in one window. Less would follow the estimate's own scatter.
constexpr double noise_rise = 1.4, noise_fall = 2;
//! After that, the interval between checks grows by this factor, up to this many windows.
//! A check costs about five windows.
constexpr int interval_growth = 4, longest_interval = 128;
//! Each alarm squares both limits, which then come back over this many windows. So a
//! signal whose noise never settles does not have them all checked.
constexpr double tolerance_memory = 8;
//! A check lasts so long, since with little effort a start learns more than it can use in
//! its own window.
constexpr int trial_windows = 2;
//! Nats per cell by which a fresh start must be better, which is 0.4 dB. It must be 3 dB
//! in the window that its model was fitted to, and while the running one is still
//! learning.
constexpr double least_advantage = 0.1, clear_advantage = 0.7;

} // namespace

stream_supervisor::stream_supervisor(const std::shared_ptr<stream_plans>& plans,
                                     const auto_receiver::config& settings)
    : d_fmt(plans->format()), d_running(std::make_unique<auto_receiver>(plans, settings)),
      d_fresh(std::make_unique<auto_receiver>(plans, settings)),
      d_soft(d_running->window_len() * d_fmt->layers() * d_fmt->fft_len()),
      d_response(d_running->window_len() * d_fmt->ports() * d_fmt->fft_len()),
      d_variance(d_soft.size())
{
}

void stream_supervisor::set_max_effort(double limit)
{
    d_running->set_max_effort(limit);
    d_fresh->set_max_effort(limit);
}

void stream_supervisor::reset()
{
    d_running->reset();
    d_trial_left = 0;
}

void stream_supervisor::detect(const detector_window& window)
{
    // Such a model is sure of its wrong cells, so no comparison would show it up.
    if (!d_running->is_plausible() && d_running->suits_start(window))
        reset();
    d_running->detect(window);
    schedule();
    if (d_until_check == 0 && d_running->suits_start(window)) {
        d_fresh->reset();
        d_trial_left = trial_windows;
        d_interval = d_until_check =
            std::clamp(interval_growth * d_interval, trial_windows, longest_interval);
    }
    if (d_trial_left > 0)
        try_fresh(window);
    d_last_noise = d_running->noise_var();
}

void stream_supervisor::schedule()
{
    const double noise = d_running->noise_var();
    d_until_check = std::max(d_until_check - 1, 0);
    d_tolerance += (1 - d_tolerance) / tolerance_memory;
    if (d_running->has_just_started()) {
        // Unless it is the stream's first, this start may have come amid an event.
        d_least_noise = noise;
        d_interval = d_until_check = d_last_noise > 0 ? 1 : longest_interval;
    } else if (noise > d_least_noise * std::pow(noise_rise, d_tolerance) ||
               noise < d_last_noise / std::pow(noise_fall, d_tolerance)) {
        d_least_noise = noise;
        d_interval = d_until_check = 0;
        d_tolerance *= 2;
    }
    d_least_noise = std::min(d_least_noise, noise);
}

void stream_supervisor::try_fresh(const detector_window& window)
{
    detector_window trial = window;
    trial.soft = d_soft.data();
    trial.variance = d_variance.data();
    trial.response = d_response.data();
    d_fresh->detect(trial);
    const bool is_fair = --d_trial_left == 0 && d_running->has_settled();
    if (information(trial) >
        information(window) + (is_fair ? least_advantage : clear_advantage)) {
        std::swap(d_running, d_fresh);
        d_trial_left = 0;
        d_least_noise = d_running->noise_var();
        const int cells = window.symbols * d_fmt->fft_len();
        std::copy_n(trial.soft, d_fmt->layers() * cells, window.soft);
        std::copy_n(trial.variance, d_fmt->layers() * cells, window.variance);
        std::copy_n(trial.response, d_fmt->ports() * cells, window.response);
    }
}

//! The mean of log(1 + SINR) over the data cells.
double stream_supervisor::information(const detector_window& window) const
{
    double sum = 0, cells = 1e-9;
    for (int layer = 0; layer < window.symbols * d_fmt->layers(); layer++) {
        const float* variance = window.variance + layer * d_fmt->fft_len();
        const int row = (window.first_row + layer / d_fmt->layers()) % d_fmt->rows();
        for (const int carrier : d_fmt->data_carriers(row)) {
            sum +=
                variance[carrier] >= 0 ? std::log1p(1 / (variance[carrier] + 1e-6f)) : 0;
            cells++;
        }
    }
    return sum / cells;
}

} // namespace gr::chanest
