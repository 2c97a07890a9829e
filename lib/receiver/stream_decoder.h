// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/stream_standard.h"
#include "receiver/stream_supervisor.h"

#include <optional>

namespace gr::chanest {

//! Runs a stream_standard on synchronised symbols: it gathers them into windows, has
//! those detected, and holds them until the standard is done with them.
class stream_decoder
{
public:
    //! \p standard must outlive this.
    stream_decoder(stream_standard& standard, const auto_receiver::config& settings);

    //! Takes fft_len cells of each antenna, all zero if the symbol was lost. Rows must
    //! follow each other.
    void push(int row, int64_t sample, const gr_complex* cells);
    //! Decodes all that is held. Nothing may be pushed after this.
    void finish();
    void set_max_effort(double limit);

private:
    int held() const { return d_samples.size(); }
    int window_len(int row) const
    {
        return d_detector ? d_detector->window_len_from(row) : 1;
    }
    int next_row() const { return (d_first_row + d_read) % d_fmt->rows(); }
    void follow_plans();
    void decode_window(bool ending);
    void drop(int symbols);

    stream_standard& d_standard;
    const frame_format::sptr d_fmt;
    auto_receiver::config d_config;
    std::shared_ptr<stream_plans> d_plans;
    std::optional<stream_supervisor> d_detector;

    int d_first_row = -1; //!< of the held symbols; -1 before there were any
    int d_read = 0;       //!< of them, with the present plans
    std::vector<int64_t> d_samples;
    std::vector<uint8_t> d_usable;
    std::vector<std::vector<gr_complex>> d_cells; //!< of each antenna
    std::vector<gr_complex> d_soft, d_response;
    std::vector<float> d_variance;
};

} // namespace gr::chanest
