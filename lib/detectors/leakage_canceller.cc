// SPDX-License-Identifier: GPL-3.0-or-later
#include "detectors/leakage_canceller.h"

#include "math/simd.h"

#include <cmath>

namespace gr::chanest {
namespace {

//! Carriers from the band's edge at which the zones end. The last reaches to the middle.
constexpr int zone_ends[] = { 2, 6, 18, 1 << 20 };

//! Of the noise. Cancelling takes a second pass, which less than 0.2 dB is not worth.
constexpr float least_leakage = 0.05f;

} // namespace

leakage_canceller::leakage_canceller(const carrier_band& band)
    : d_band(band), d_score(band.fft_len), d_information(band.fft_len)
{
    const int size = band.fft_len, reach = (size - (band.end - band.first)) / 2;
    std::vector<double> centres;
    int begin = 0;
    for (const int limit : zone_ends) {
        const int end = std::min(limit, reach);
        if (end <= begin)
            break;
        const double distance = std::sqrt((begin + 1.0) * end);
        d_zones.push_back({ band.end + begin, end - begin, 0 });
        d_zones.push_back({ band.first - end + size, end - begin, 0 });
        centres.insert(centres.end(), { band.end - 1 + distance, band.first - distance });
        begin = end;
    }
    d_lobes.reset(d_zones.size(), size);
    for (size_t z = 0; z < d_zones.size(); z++) {
        for (int k = band.first; k < band.end; k++) {
            // The Dirichlet kernel, with its numerator at its rms value.
            d_lobes(z, k) = band.active[k] * std::sqrt(2.0) / size /
                            (1.0 - std::polar(1.0, 2 * pi * (centres[z] - k) / size));
            d_zones[z].leakage += std::norm(d_lobes(z, k));
        }
    }
    d_solved = d_lobes;
    d_amplitudes.resize(d_zones.size());
    d_gram.reset(d_zones.size(), d_zones.size());
}

void leakage_canceller::clear()
{
    for (zone& part : d_zones)
        part.power = 0;
    d_symbols = 0;
}

void leakage_canceller::measure(const gr_complex* received)
{
    for (zone& part : d_zones)
        for (int k = part.first; k < part.first + part.count; k++)
            part.power +=
                std::norm(received[k < d_band.fft_len ? k : k - d_band.fft_len]);
    d_symbols++;
}

float leakage_canceller::excess(const zone& part, float noise) const
{
    return std::max(part.power / d_symbols - part.count * noise, 0.01f * noise);
}

bool leakage_canceller::matters(float noise) const
{
    float leakage = 0;
    for (const zone& part : d_zones)
        leakage += part.leakage * excess(part, noise);
    return leakage > least_leakage * noise * d_band.carriers;
}

double leakage_canceller::fit(const symbol_plan& plan,
                              const gr_complex* residual,
                              float doubt,
                              float noise)
{
    const int zones = d_zones.size();
    const float missing = std::min(doubt / noise, 0.8f);
    d_gram.reset(zones, zones);
    for (int z = 0; z < zones; z++)
        d_gram(z, z) = 1 / excess(d_zones[z], noise);
    for (int k = d_band.first; k < d_band.end; k++) {
        d_score[k] = residual[k] / noise;
        d_information[k] = (1 - (plan.unknown[k] ? missing : 0)) / noise;
        for (int z = 0; z < zones; z++) {
            d_solved(z, k) = std::conj(d_lobes(z, k));
            for (int other = 0; other <= z; other++)
                d_gram(z, other) +=
                    d_solved(z, k) * d_lobes(other, k) * double{ d_information[k] };
        }
    }
    std::fill(d_amplitudes.begin(), d_amplitudes.end(), 0);
    if (!cholesky(d_gram))
        return -INFINITY;
    cholesky_solve(d_gram, d_solved);

    double evidence = 0;
    for (int z = 0; z < zones; z++) {
        gr_complexd correlation = 0;
        for (int k = d_band.first; k < d_band.end; k++) {
            d_amplitudes[z] += d_solved(z, k) * gr_complexd(d_score[k]);
            correlation += std::conj(d_lobes(z, k)) * gr_complexd(d_score[k]);
        }
        evidence += (std::conj(correlation) * d_amplitudes[z]).real() -
                    std::log(std::norm(d_gram(z, z)) * excess(d_zones[z], noise));
    }
    return evidence;
}

// Each carrier's own residual is left out, lest its decision confirm itself.
void leakage_canceller::cancel(gr_complex* received) const
{
    for (int k = d_band.first; k < d_band.end; k++) {
        gr_complexd leakage = 0;
        double error = 0;
        for (size_t z = 0; z < d_zones.size(); z++) {
            leakage += d_lobes(z, k) * d_amplitudes[z];
            error += (d_lobes(z, k) * d_solved(z, k)).real();
        }
        received[k] -= gr_complex((leakage - error * gr_complexd(d_score[k])) /
                                  std::max(1 - error * d_information[k], 0.1));
    }
}

} // namespace gr::chanest
