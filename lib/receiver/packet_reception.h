// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/core_tracker.h"
#include "receiver/slow_tracker.h"
#include "receiver/still_equalizer.h"
#include "support/effort_budget.h"

namespace gr::chanest {

//! Decodes the bursts of one standard, with more effort each time a checksum fails.
class packet_reception
{
public:
    //! \p samples and \p budget must outlive this.
    packet_reception(std::unique_ptr<packet_standard> standard,
                     const antenna_histories& samples,
                     effort_budget& budget);

    packet_standard& standard() { return *d_standard; }
    const preamble& shape() const { return d_standard->shape(); }
    burst_aligner& aligner() { return d_aligner; }

    packet_header read_header(const aligned_burst& burst);
    //! One past the last sample that a packet needs.
    int64_t end_of(const aligned_burst& burst, const packet_header& header) const;
    //! Decodes the symbols that end by sample \p available.
    void read_payload(const aligned_burst& burst,
                      const packet_header& header,
                      int64_t available,
                      packet& out);
    //! Adds the last attempt's response and cells.
    void add_diagnostics(const aligned_burst& burst, packet& out) const;

private:
    float still_errors(int symbols) const;
    bool equalize_still(const aligned_burst& burst, int symbols, bool textbook);
    soft_symbols last_symbols() const;
    bool decode(packet& out);
    bool holds_symbols(const aligned_burst& burst, int symbols) const;
    bool may_spend();
    bool track(const aligned_burst& burst, int symbols, packet& out);
    bool retry(packet& out);
    bool iterate(packet& out);
    void describe(const aligned_burst& burst, packet& out) const;

    const std::unique_ptr<packet_standard> d_standard;
    const carrier_band d_band;
    effort_budget& d_budget;
    burst_reader d_reader;
    burst_aligner d_aligner;
    still_equalizer d_still;
    slow_tracker d_slow;
    core_tracker d_core;

    bool d_hopeless = false; //!< no estimate of the channel could save the packet
    const burst_tracker* d_tracker = nullptr; //!< of the last attempt, if it had one
    int d_still_symbols = 0, d_attempts = 0;
    uint64_t d_charged = 0;
};

} // namespace gr::chanest
