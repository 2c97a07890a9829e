// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/adaptors/tune_port.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace gr::chanest {
namespace {

//! Of a Doppler, noise or power. The receivers lose little even at a factor of two.
constexpr double least_relative_change = 0.1;
//! In samples. So small an error in a delay is 25 dB below the path.
constexpr double least_delay_change = 0.03;
//! Measured powers rise and fall with the fading, so they must leave this wider range. A
//! path taken for too weak is lost, while one taken for too strong only adds some noise.
constexpr double measured_power_rise = 5, measured_power_fall = 30;

pmt::pmt_t entry(const pmt::pmt_t& message, const char* key)
{
    return pmt::dict_ref(message, pmt::mp(key), pmt::PMT_NIL);
}

std::optional<double> number_in(const pmt::pmt_t& message, const char* key)
{
    const pmt::pmt_t value = entry(message, key);
    return pmt::is_null(value) ? std::nullopt : std::optional(pmt::to_double(value));
}

std::vector<double> numbers_in(const pmt::pmt_t& message, const char* key)
{
    const pmt::pmt_t value = entry(message, key);
    if (pmt::is_f32vector(value)) {
        const auto elements = pmt::f32vector_elements(value);
        return { elements.begin(), elements.end() };
    }
    if (pmt::is_f64vector(value))
        return pmt::f64vector_elements(value);
    std::vector<double> numbers; // from a Python list
    for (size_t i = 0; i < pmt::length(value); i++)
        numbers.push_back(pmt::to_double(pmt::vector_ref(value, i)));
    return numbers;
}

bool nearly_equal(double wanted, double setting)
{
    return std::abs(wanted - setting) <= least_relative_change * setting;
}

bool update_number(std::optional<double> wanted, double& setting)
{
    if (!wanted || nearly_equal(*wanted, setting))
        return false;
    setting = *wanted;
    return true;
}

} // namespace

bool tune_message::update_doppler(double& setting) const
{
    return update_number(doppler, setting);
}

bool tune_message::update_noise_var(double& setting) const
{
    return update_number(noise_var, setting);
}

bool tune_message::update_delays(std::vector<double>& setting) const
{
    const auto near = [](double a, double b) {
        return std::abs(a - b) < least_delay_change;
    };
    if (delays.empty() ||
        std::equal(delays.begin(), delays.end(), setting.begin(), setting.end(), near))
        return false;
    setting = delays;
    return true;
}

bool tune_message::update_paths(std::vector<double>& old_delays,
                                std::vector<double>& old_powers) const
{
    const bool moved = update_delays(old_delays);
    const size_t paths = old_delays.size();
    if (powers.empty()) {
        if (old_powers.size() != paths)
            old_powers.assign(paths,
                              std::accumulate(old_powers.begin(), old_powers.end(), 0.0) /
                                  paths);
        return moved;
    }
    const auto near = [this](double wanted, double setting) {
        return measured ? wanted <= measured_power_rise * setting &&
                              setting <= measured_power_fall * wanted
                        : nearly_equal(wanted, setting);
    };
    if (!moved && std::equal(powers.begin(), powers.end(), old_powers.begin(),
                             old_powers.end(), near))
        return false;
    old_powers = powers;
    return true;
}

void add_tune_port(gr::block& block, std::function<void(const tune_message&)> apply)
{
    const pmt::pmt_t port = pmt::mp("tune");
    block.message_port_register_in(port);
    block.set_msg_handler(port, [&block,
                                 apply = std::move(apply)](const pmt::pmt_t& message) {
        try {
            if (!pmt::is_dict(message))
                throw std::invalid_argument("it is no dictionary");
            const pmt::pmt_t locked = entry(message, "locked");
            if (locked != pmt::PMT_F)
                apply({ number_in(message, "doppler"), number_in(message, "noise_var"),
                        number_in(message, "snr_db"), numbers_in(message, "delays"),
                        numbers_in(message, "powers"), !pmt::is_null(locked) });
        } catch (const std::exception& error) {
            gr::logger(block.name())
                .warn("could not apply a tune message: {}", error.what());
        }
    });
}

} // namespace gr::chanest
