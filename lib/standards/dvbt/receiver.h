// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/stream_decoder.h"
#include "standards/dvbt/mode_search.h"
#include "standards/dvbt/standard.h"
#include "sync/stream_sync.h"

#include <deque>

namespace gr::chanest::dvbt {

/*!
 * \brief From samples at the elementary rate to transport packets, told nothing.
 *
 * It holds the samples while it looks for the OFDM mode, and then tracks the signal from
 * the first of them. Short gaps are left to stream_sync. When good packets stop coming,
 * the search for the mode begins again from there.
 */
class receiver
{
public:
    explicit receiver(const receiver_config& config);

    //! Takes \p count samples of each antenna.
    void push(const gr_complex* const* antennas, int count, delivery& out);
    //! Samples may be missing before the one with this index in the next push().
    void mark_gap(int index) { d_gaps.push_back(d_end + index); }
    //! Decodes all that is held. What is pushed after this is a new stream.
    void finish(delivery& out);
    //! As for auto_receiver.
    void set_max_effort(double limit);

private:
    //! What lasts for as long as one signal does.
    struct tracked_signal {
        tracked_signal(const ofdm_mode& mode,
                       const receiver_config& config,
                       int64_t first);

        const ofdm_mode mode;
        const int64_t origin; //!< the input sample that is the synchroniser's first
        int64_t fed;          //!< it has the input up to here
        bool finished = false;
        standard payload;
        stream_sync sync;
        std::vector<gr_complex> cells;
        stream_decoder decoder;
    };

    void run(delivery& out);
    std::optional<ofdm_mode> look();
    void pass(int64_t sample);
    bool search();
    void begin_signal(const ofdm_mode& mode);
    void check_mode(delivery& out);
    bool track(delivery& out);
    void end_signal(delivery& out);
    void add_offsets(size_t first_frame, delivery& out) const;
    std::vector<const gr_complex*> samples_from(int64_t sample) const;

    receiver_config d_config;
    std::vector<std::vector<gr_complex>>
        d_samples; //!< of each antenna, from d_first to d_end
    int64_t d_first = 0, d_end = 0;
    int64_t d_kept_from = 0; //!< the first sample that may yet be needed
    int64_t d_covered = 0;   //!< the end of the last symbol decoded
    bool d_ended = false;
    std::deque<int64_t> d_gaps;

    mode_search d_search;
    int64_t d_next_look = 0;
    std::optional<ofdm_mode> d_last_seen, d_last_mode;
    std::optional<tracked_signal> d_signal;
};

} // namespace gr::chanest::dvbt
