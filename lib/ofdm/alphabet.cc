// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/alphabet.h"

#include "ofdm/simd.h"
#include "ofdm/vector_ops.h"

#include <cmath>

namespace gr::chanest {
namespace {

using factor = alphabet::factor;

// Cells are worked in tiles, with the loop over cells innermost so that it vectorises.
constexpr int tile = 64;
constexpr float far_away = 3e38f;

factor
make_factor(const std::vector<gr_complex>& points, int mask, float real, float imag)
{
    factor result{ {}, {}, {}, mask };
    for (int index = 0; index < static_cast<int>(points.size()); index++) {
        if (index & ~mask)
            continue;
        result.real.push_back(real * points[index].real());
        result.imag.push_back(imag * points[index].imag());
        result.labels.push_back(index);
    }
    return result;
}

//! The bits of the index that ever move the point along one axis.
int bits_that_move(const std::vector<gr_complex>& points, int axis, float tolerance)
{
    int mask = 0;
    const float* parts = as_floats(points.data()) + axis;
    for (size_t bit = 1; bit < points.size(); bit *= 2)
        for (size_t index = 0; index < points.size(); index++)
            if (std::abs(parts[2 * index] - parts[2 * (index ^ bit)]) > tolerance)
                mask |= bit;
    return mask;
}

struct cell_tile {
    float real[tile], imag[tile];

    CHANEST_INLINE cell_tile(const gr_complex* cells, int count)
    {
        for (int i = 0; i < count; i++) {
            real[i] = as_floats(cells)[2 * i];
            imag[i] = as_floats(cells)[2 * i + 1];
        }
    }
    //! Squared distance from cell i to a point, less the part that all points share.
    CHANEST_INLINE float cost(int i, float x, float y) const
    {
        return x * x + y * y - 2 * x * real[i] - 2 * y * imag[i];
    }
};

CHANEST_KERNEL void decide_tile(const std::vector<factor>& factors,
                                const gr_complex* cells,
                                int count,
                                int* indices)
{
    const cell_tile z(cells, count);
    std::fill_n(indices, count, 0);
    for (const factor& part : factors) {
        float least[tile];
        int best[tile] = {};
        std::fill_n(least, tile, far_away);
        for (size_t point = 0; point < part.labels.size(); point++) {
            const float x = part.real[point], y = part.imag[point];
            const int label = part.labels[point];
            for (int i = 0; i < count; i++) {
                const float cost = z.cost(i, x, y);
                best[i] = cost < least[i] ? label : best[i];
                least[i] = cost < least[i] ? cost : least[i];
            }
        }
        for (int i = 0; i < count; i++)
            indices[i] |= best[i];
    }
}

CHANEST_KERNEL void posterior_tile(const std::vector<factor>& factors,
                                   const gr_complex* cells,
                                   const float* precision,
                                   int count,
                                   gr_complex* mean,
                                   float* variance)
{
    const cell_tile z(cells, count);
    float mean_x[tile] = {}, mean_y[tile] = {}, spread[tile] = {};
    for (const factor& part : factors) {
        if (part.labels.size() == 2) { // a logistic function, with one exponential
            const float x0 = part.real[0], y0 = part.imag[0];
            const float x1 = part.real[1], y1 = part.imag[1];
            const float gap = (x1 - x0) * (x1 - x0) + (y1 - y0) * (y1 - y0);
            for (int i = 0; i < count; i++) {
                const float llr = precision[i] * (z.cost(i, x0, y0) - z.cost(i, x1, y1));
                const float odds = fast_exp(-std::abs(llr)), likely = 1 / (1 + odds);
                const float p1 = llr > 0 ? likely : odds * likely;
                mean_x[i] += x0 + p1 * (x1 - x0);
                mean_y[i] += y0 + p1 * (y1 - y0);
                spread[i] += gap * odds * likely * likely;
            }
            continue;
        }
        // Moments about the nearest point, so that a small variance does not cancel.
        float least[tile], near_x[tile] = {}, near_y[tile] = {};
        std::fill_n(least, tile, far_away);
        for (size_t point = 0; point < part.labels.size(); point++) {
            const float x = part.real[point], y = part.imag[point];
            for (int i = 0; i < count; i++) {
                const float cost = z.cost(i, x, y);
                near_x[i] = cost < least[i] ? x : near_x[i];
                near_y[i] = cost < least[i] ? y : near_y[i];
                least[i] = cost < least[i] ? cost : least[i];
            }
        }
        float total[tile] = {}, sum_x[tile] = {}, sum_y[tile] = {}, squares[tile] = {};
        for (size_t point = 0; point < part.labels.size(); point++) {
            const float x = part.real[point], y = part.imag[point];
            for (int i = 0; i < count; i++) {
                const float excess = std::max(z.cost(i, x, y) - least[i], 0.0f);
                const float weight = fast_exp(-precision[i] * excess);
                const float dx = x - near_x[i], dy = y - near_y[i];
                total[i] += weight;
                sum_x[i] += weight * dx;
                sum_y[i] += weight * dy;
                squares[i] += weight * (dx * dx + dy * dy);
            }
        }
        for (int i = 0; i < count; i++) {
            const float share = 1 / total[i], dx = sum_x[i] * share,
                        dy = sum_y[i] * share;
            mean_x[i] += near_x[i] + dx;
            mean_y[i] += near_y[i] + dy;
            spread[i] += std::max(squares[i] * share - dx * dx - dy * dy, 0.0f);
        }
    }
    for (int i = 0; i < count; i++) {
        as_floats(mean)[2 * i] = mean_x[i];
        as_floats(mean)[2 * i + 1] = mean_y[i];
        variance[i] = spread[i];
    }
}

//! Over the points whose label has \p value under \p bit: the least cost, and the sum
//! of the likelihoods relative to that point's.
CHANEST_INLINE void sum_side(const factor& part,
                             const cell_tile& z,
                             const float* precision,
                             int count,
                             int bit,
                             int value,
                             bool exact,
                             float* least,
                             float* total)
{
    std::fill_n(least, tile, far_away);
    for (size_t point = 0; point < part.labels.size(); point++) {
        const float x = part.real[point], y = part.imag[point];
        if ((part.labels[point] & bit) == value)
            for (int i = 0; i < count; i++)
                least[i] = std::min(least[i], z.cost(i, x, y));
    }
    if (!exact)
        return;
    std::fill_n(total, tile, 0.0f);
    for (size_t point = 0; point < part.labels.size(); point++) {
        const float x = part.real[point], y = part.imag[point];
        if ((part.labels[point] & bit) == value)
            for (int i = 0; i < count; i++)
                total[i] +=
                    fast_exp(precision[i] * std::min(least[i] - z.cost(i, x, y), 0.0f));
    }
}

CHANEST_KERNEL void llr_tile(const std::vector<factor>& factors,
                             int bits,
                             bool max_log,
                             const gr_complex* cells,
                             const float* precision,
                             int count,
                             float* out)
{
    const cell_tile z(cells, count);
    for (const factor& part : factors) {
        for (int place = 0; place < bits; place++) {
            const int bit = 1 << (bits - 1 - place);
            if (!(part.mask & bit))
                continue;
            float least0[tile], total0[tile], least1[tile], total1[tile], llr[tile];
            const bool exact = !max_log && part.labels.size() > 2;
            sum_side(part, z, precision, count, bit, 0, exact, least0, total0);
            sum_side(part, z, precision, count, bit, bit, exact, least1, total1);
            for (int i = 0; i < count; i++)
                llr[i] = precision[i] * (least0[i] - least1[i]);
            if (exact)
                for (int i = 0; i < count; i++)
                    llr[i] += fast_log(total1[i] / total0[i]);
            for (int i = 0; i < count; i++)
                out[i * bits + place] = llr[i];
        }
    }
}

} // namespace

alphabet::alphabet(const std::vector<gr_complex>& points)
    : d_points(points), d_bits(std::ilogb(points.size())),
      d_power(energy(points.data(), points.size()) / points.size())
{
    const float tolerance = 1e-6f * std::sqrt(d_power);
    const int real_bits = bits_that_move(points, 0, tolerance);
    const int imag_bits = bits_that_move(points, 1, tolerance);
    if (real_bits && imag_bits && !(real_bits & imag_bits))
        d_factors = { make_factor(points, real_bits, 1, 0),
                      make_factor(points, imag_bits, 0, 1) };
    else
        d_factors = { make_factor(points, points.size() - 1, 1, 1) };
}

void alphabet::decide(const gr_complex* cells, int count, int* indices) const
{
    for (int i = 0; i < count; i += tile)
        decide_tile(d_factors, cells + i, std::min(tile, count - i), indices + i);
}

void alphabet::posterior(const gr_complex* cells,
                         const float* precision,
                         int count,
                         gr_complex* mean,
                         float* variance) const
{
    for (int i = 0; i < count; i += tile)
        posterior_tile(d_factors, cells + i, precision + i, std::min(tile, count - i),
                       mean + i, variance + i);
}

void alphabet::llrs(const gr_complex* cells,
                    const float* precision,
                    int count,
                    float* out) const
{
    for (int i = 0; i < count; i += tile)
        llr_tile(d_factors, d_bits, false, cells + i, precision + i,
                 std::min(tile, count - i), out + i * d_bits);
}

void alphabet::max_log_llrs(const gr_complex* cells,
                            const float* precision,
                            int count,
                            float* out) const
{
    for (int i = 0; i < count; i += tile)
        llr_tile(d_factors, d_bits, true, cells + i, precision + i,
                 std::min(tile, count - i), out + i * d_bits);
}

} // namespace gr::chanest
