// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/stream_decoder.h"

#include "math/vector_ops.h"

namespace gr::chanest {

stream_decoder::stream_decoder(stream_standard& standard,
                               const auto_receiver::config& settings)
    : d_standard(standard), d_fmt(standard.format()), d_config(settings),
      d_cells(settings.antennas)
{
    follow_plans();
}

void stream_decoder::set_max_effort(double limit)
{
    if (d_detector)
        d_detector->set_max_effort(limit);
    d_config.max_effort = limit;
}

void stream_decoder::follow_plans()
{
    if (d_standard.plans() == d_plans)
        return;
    d_plans = d_standard.plans();
    d_read = 0;
    d_detector.reset();
    if (!d_plans)
        return;
    d_detector.emplace(d_plans, d_config);
    const frame_format& fmt = *d_plans->format();
    const size_t cells = d_detector->window_len() * static_cast<size_t>(fmt.fft_len());
    d_soft.resize(fmt.layers() * cells);
    d_variance.resize(d_soft.size());
    d_response.resize(fmt.ports() * cells);
}

void stream_decoder::push(int row, int64_t sample, const gr_complex* cells)
{
    const int len = d_fmt->fft_len();
    bool usable = false;
    for (int antenna = 0; antenna < d_config.antennas; antenna++)
        usable = usable || carries_signal(cells + antenna * len, len);
    if (d_first_row < 0 && !usable)
        return;
    d_first_row = held() > 0 ? d_first_row : row;
    d_samples.push_back(sample);
    d_usable.push_back(usable);
    for (std::vector<gr_complex>& rows : d_cells) {
        rows.resize(rows.size() + len);
        if (usable)
            std::copy_n(cells, len, rows.end() - len);
        cells += len;
    }
    // One symbol always stays, so that the stream ends within finish().
    while (held() - d_read > window_len(next_row()))
        decode_window(false);
}

void stream_decoder::finish()
{
    while (held() > d_read)
        decode_window(true);
}

void stream_decoder::decode_window(bool ending)
{
    const int row = next_row(), start = d_read * d_fmt->fft_len(),
              count = std::min(window_len(row), held() - d_read);
    detector_window window{ row,
                            count,
                            &d_cells[0][start],
                            &d_usable[d_read],
                            d_soft.data(),
                            d_variance.data(),
                            d_response.data() };
    for (int antenna = 1; antenna < d_config.antennas; antenna++)
        window.others[antenna - 1] = &d_cells[antenna][start];
    if (d_detector) {
        d_detector->detect(window);
        if (blank_lost_symbols(window, *d_plans->format()))
            d_detector->reset();
    }

    const int done = d_standard.read({ window, &d_samples[d_read], d_read,
                                       ending && d_read + count == held(),
                                       d_detector ? &d_detector->receiver() : nullptr });
    d_read += count;
    drop(done);
    follow_plans();
}

void stream_decoder::drop(int symbols)
{
    d_read -= symbols;
    d_first_row = (d_first_row + symbols) % d_fmt->rows();
    d_samples.erase(d_samples.begin(), d_samples.begin() + symbols);
    d_usable.erase(d_usable.begin(), d_usable.begin() + symbols);
    for (std::vector<gr_complex>& rows : d_cells)
        rows.erase(rows.begin(), rows.begin() + symbols * d_fmt->fft_len());
}

} // namespace gr::chanest
