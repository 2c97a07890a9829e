// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front_end/front_end.h"
#include "support/stats_report.h"
#include "sync/acquirer.h"
#include "sync/clock_tracker.h"
#include "sync/pilot_monitor.h"
#include "sync/prefix_tracker.h"

#include <array>

namespace gr::chanest {

/*!
 * \brief Turns a continuous stream into whole frames of aligned symbols.
 *
 * It searches until it finds the signal, then tracks it from where it began, so no data
 * is spent on acquisition. Now and then, and whenever prefixes or pilots put the lock in
 * question, it searches the coming symbols afresh, and takes what it finds if that is
 * better. A search that confirms the lock leaves the timing as it is, so false
 * alarms cost only time. Several antennas share one clock and one CFO.
 */
class stream_sync
{
public:
    static constexpr int max_antennas = 4;

    struct config {
        std::vector<double> delays; //!< empty if they are not known
        double max_cfo = 10;
        int antennas = 1;
        int64_t first_sample = 0; //!< the index of the first sample pushed
    };
    struct symbol {
        int row;
        bool report_due; //!< it begins a frame, and the last report() is a while ago
        int64_t end;     //!< the input that it covers ends here
        bool lost;       //!< it was missed, and is zeros
    };

    stream_sync(const frame_format::sptr& fmt, const config& settings);

    //! Takes one pointer for each antenna, and returns the number of samples taken from
    //! each. Some are, whenever there is no symbol to pull.
    int push(const gr_complex* const* samples, int count)
    {
        return d_front.push(samples, 0, count);
    }
    //! For one antenna.
    int push(const gr_complex* samples, int count) { return push(&samples, count); }
    void finish() { d_front.finish(); }

    //! Writes the symbol's samples with its prefix, or gives nothing if more input is
    //! needed. Each antenna's begin longest_symbol() samples after the last one's.
    std::optional<symbol> pull(gr_complex* out) { return next(out, false); }
    //! Writes fft_len carriers for each antenna instead, as ofdm_fft would give them.
    std::optional<symbol> pull_carriers(gr_complex* out) { return next(out, true); }

    //! Samples may be missing before the next symbol.
    void expect_gap();
    //! No symbol will cover input before this sample.
    int64_t skipped_to() const { return d_locked ? d_first_covered : d_earliest; }
    //! Of the frame that the symbol pulled last is in.
    stats_report report() const;

private:
    std::optional<symbol> next(gr_complex* out, bool as_carriers);
    //! Returns false if more input is needed.
    bool search();
    void acquire(const std::optional<acquisition>& found, const search_span& span);
    bool matches_lock(const acquisition& found) const;
    void confirm(const acquisition& found, int symbols);
    void hand_over(const acquisition& found, int symbols);
    void hold_or_unlock(const search_span& span);
    void hold();
    void adopt(const acquisition& found, int start, int symbols);
    void read_antennas();
    void emit(gr_complex* out, bool as_carriers);
    void steer_window();
    void release(int64_t sample);

    const frame_format::sptr d_fmt;
    const int d_span;   //!< symbols in a search
    const int d_period; //!< samples in the longest symbol
    const int
        d_lookback; //!< samples before a search that it may trace the signal back over
    const int d_margin; //!< samples that may be read beyond either end of all those
    const bool d_has_pilots;
    const occupied_band d_band;
    const int d_max_shift; //!< the largest CFO, in whole spacings
    front_end d_front;
    antenna_inputs d_antennas;
    symbol_reader d_reader;
    std::unique_ptr<path_timing> d_paths; //!< null unless the delays are known
    profile_timing d_profile;
    window_placer d_placer;
    acquirer d_acquirer;
    clock_tracker d_clock;
    prefix_tracker d_prefixes;
    pilot_monitor d_pilots;
    std::vector<gr_complex> d_carriers;
    std::array<float, max_antennas> d_energies{};
    std::vector<double> d_scores, d_rival_scores;

    bool d_locked = false;
    int64_t d_search_from;
    int64_t d_earliest; //!< no signal is traced back beyond this sample
    int64_t d_first_covered, d_covered, d_frame_start = 0;
    symbol_cursor d_cursor;
    int d_output_row = 0;
    int d_padding = 0;         //!< lost symbols to put out first
    bool d_blank_next = false; //!< the next symbol goes out as lost

    bool d_search_wanted = false;
    bool d_pilots_changed = false; //!< since the last search
    bool d_handing_over = false; //!< the last search saw another signal begin about here
    int d_hold_off = 0;          //!< symbols before the next search may run
    int d_until_search = 0;      //!< symbols before one runs with no symptom
    int d_failures = 0;          //!< searches in a row that found nothing
    long d_acquisitions = 0;
    int d_until_report = 0;    //!< samples
    int d_until_placement = 0; //!< symbols
    double d_slew = 0;         //!< samples that the window has yet to move by
};

} // namespace gr::chanest
