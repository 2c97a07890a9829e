// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/symbol_reader.h"

#include "math/simd.h"
#include "math/vector_ops.h"

#include <gnuradio/blocks/rotator.h>

#include <cmath>
#include <utility>

namespace gr::chanest {

void spin(const gr_complex* in, double first, double step, int count, gr_complex* out)
{
    blocks::rotator rotator;
    rotator.set_phase(gr_complex(std::polar(1.0, 2 * pi * first)));
    rotator.set_phase_incr(gr_complex(std::polar(1.0, 2 * pi * step)));
    rotator.rotateN(out, in, count);
}

symbol_reader::symbol_reader(frame_format::sptr fmt)
    : d_fmt(std::move(fmt)), d_fft_len(d_fmt->fft_len()), d_transform(d_fft_len),
      d_frequencies(d_fft_len), d_places(d_fft_len), d_time(d_fft_len),
      d_derivative(d_fft_len), d_weights(d_fft_len), d_correction(d_fft_len)
{
    const int dc = d_fft_len / 2;
    for (int n = 0; n < d_fft_len; n++) {
        d_frequencies[n] = gr_complex(0, 2 * pi * (n - dc) / d_fft_len);
        d_places[n] = static_cast<float>(n - (d_fft_len - 1) / 2.0);
    }
}

float symbol_reader::read(const gr_complex* window,
                          const symbol_cursor& cursor,
                          gr_complex* carriers)
{
    const double lead = cursor.fraction, rate = cursor.cfo / d_fft_len;
    spin(window, lead * rate - cursor.phase, -rate, d_fft_len, d_time.data());
    const float total = energy(d_time.data(), d_fft_len);
    scale(d_time.data(), total > 1e-30f ? 1 / std::sqrt(total) : 0, d_fft_len,
          d_time.data());
    d_transform.to_carriers(d_time.data(), carriers);
    advance(carriers, lead, carriers);
    return total;
}

void symbol_reader::advance(const gr_complex* carriers,
                            double samples,
                            gr_complex* out) const
{
    const int dc = d_fft_len / 2;
    spin(carriers, -samples * dc / d_fft_len, samples / d_fft_len, d_fft_len, out);
}

//! A clock offset also stretches the window. A Taylor series in time undoes that; this
//! leaves the sum of its terms in d_correction, or returns false if none is needed.
bool symbol_reader::find_clock_correction(const gr_complex* carriers, double drift)
{
    // A term costs one FFT. One of this size, reached at the ends of window and band, has
    // a mean power of -57 dB.
    constexpr double negligible_term = 0.004;
    constexpr int most_terms = 4;

    const double stretch = drift * d_fmt->rows() / d_fmt->frame_len();
    const double reach = pi * std::abs(stretch) * d_fft_len / 2;
    double size = reach, factor = stretch;
    for (int term = 1; term <= most_terms && size > negligible_term; term++) {
        const bool first = term == 1;
        multiply(first ? carriers : d_derivative.data(), d_frequencies.data(), d_fft_len,
                 d_derivative.data());
        if (first)
            d_weights = d_places;
        else
            multiply(d_weights.data(), d_places.data(), d_fft_len, d_weights.data());
        d_transform.to_time(d_derivative.data(), d_time.data());
        scale(d_time.data(), factor, d_fft_len, d_time.data());
        multiply(d_time.data(), d_weights.data(), d_fft_len,
                 (first ? d_correction : d_time).data());
        if (!first)
            add_scaled(d_time.data(), 1, d_fft_len, d_correction.data());
        size *= reach / (term + 1);
        factor *= stretch / (term + 1);
    }
    return reach > negligible_term;
}

void symbol_reader::to_samples(const gr_complex* carriers,
                               float energy,
                               const symbol_cursor& cursor,
                               gr_complex* out)
{
    const int cp_len = d_fmt->cp_len(cursor.row);
    gr_complex* window = out + cp_len;
    d_transform.to_time(carriers, window);
    if (find_clock_correction(carriers, cursor.drift))
        add_scaled(d_correction.data(), 1, d_fft_len, window);
    scale(window, std::sqrt(energy), d_fft_len, window);
    std::copy_n(out + d_fft_len, cp_len, out);
}

void symbol_reader::to_carriers(const gr_complex* carriers,
                                float energy,
                                const symbol_cursor& cursor,
                                gr_complex* out)
{
    scale(carriers, std::sqrt(energy), d_fft_len, out);
    if (find_clock_correction(carriers, cursor.drift)) {
        d_transform.to_carriers(d_correction.data(), d_correction.data());
        add_scaled(d_correction.data(), std::sqrt(energy), d_fft_len, out);
    }
}

void symbol_reader::copy(const gr_complex* window,
                         const symbol_cursor& cursor,
                         gr_complex* out) const
{
    const double rate = cursor.cfo / d_fft_len;
    const int cp_len = d_fmt->cp_len(cursor.row);
    spin(window - cp_len, (cp_len + cursor.fraction) * rate - cursor.phase, -rate,
         d_fft_len + cp_len, out);
}

} // namespace gr::chanest
