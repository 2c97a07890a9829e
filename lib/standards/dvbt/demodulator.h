// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/stream_supervisor.h"
#include "standards/dvbt/effort_control.h"
#include "standards/dvbt/inner_decoder.h"
#include "standards/dvbt/outer_decoder.h"

#include <memory>

namespace gr::chanest::dvbt {

using receiver_config = auto_receiver::config;

//! What a receiver has made of its input so far.
struct delivery {
    struct frame {
        size_t first_byte;    //!< of the packets that it counts, in the whole stream
        const char* obstacle; //!< why a signal like this cannot be decoded, or null
        stats_report report;
    };

    std::vector<uint8_t> packets;
    size_t bytes_before = 0; //!< in the stream, before #packets
    std::vector<frame> frames;

    size_t stream_len() const { return bytes_before + packets.size(); }
};

/*!
 * \brief From the aligned symbols of one OFDM mode to transport packets.
 *
 * It holds the symbols until a TPS word tells how they are coded, and then decodes from
 * the first of them. The channel is left to auto_receiver.
 */
class demodulator
{
public:
    struct symbol {
        int row;
        int64_t sample; //!< where it begins in the input
    };

    demodulator(const ofdm_mode& mode, const receiver_config& config);

    //! Takes fft_len cells of each antenna, all zero if the symbol was lost. Rows must
    //! follow each other.
    void push(const symbol& place, const gr_complex* cells, delivery& out);
    //! Decodes all that is held. Nothing may be pushed after this.
    void finish(delivery& out);
    //! Whether the last packet was good.
    bool delivers() const { return d_outer.last_was_good(); }
    void set_max_effort(double limit) { d_effort.set_max_effort(limit); }

private:
    int held() const { return d_symbols.size(); }
    void drop(int symbols);
    void make_detector(int bits_per_cell);
    int detect(int first);

    void await_tps(const std::optional<tps_word>& word, bool last_chance, delivery& out);
    bool start_from_equalized_tps();
    void start(const tps_word& word, int last_symbol);
    void use_coding(const data_coding& coding);

    void decode_window(bool ending, delivery& out);
    bool end_frame(const std::optional<tps_word>& word, bool last, delivery& out);
    void flush_decoders(delivery& out);
    void report(const packet_counts& counts, bool tps_ok, delivery& out);
    const char* status(const packet_counts& counts) const;

    const ofdm_mode d_mode;
    receiver_config d_config; //!< with the effort limit that the detector has now
    effort_control d_effort;
    std::vector<symbol> d_symbols; //!< held, with their cells
    std::vector<uint8_t> d_usable;
    std::vector<std::vector<gr_complex>> d_cells; //!< of each antenna

    std::unique_ptr<stream_supervisor> d_detector;
    std::vector<gr_complex> d_soft, d_response;
    std::vector<float> d_variance;

    tps_decoder d_tps;
    std::optional<data_coding> d_coding;
    std::optional<inner_decoder> d_inner; //!< if the coding is supported
    outer_decoder d_outer;
    std::vector<uint8_t> d_groups;

    int d_next_symbol = 0; //!< to be decoded, counted from the start of a superframe
    std::optional<int64_t> d_frame_sample; //!< set once a frame has a symbol
    bool d_full_effort = true;             //!< for all of the frame's symbols so far
    std::optional<int> d_cell_id_bytes[2];
};

} // namespace gr::chanest::dvbt
