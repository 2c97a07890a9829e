// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/dvbt/demodulator.h"

#include "math/vector_ops.h"

#include <cmath>
#include <utility>

namespace gr::chanest::dvbt {
namespace {

constexpr int symbols_per_superframe = frames_per_superframe * symbols_per_frame;
//! The most symbols that wait for a TPS word, which gives three whole frames their
//! chance. More would cost memory, 64 kB a symbol in 8k, and delay the first packet.
constexpr int most_held = symbols_per_superframe;

std::string fraction(int numerator, int denominator)
{
    return std::to_string(numerator) + "/" + std::to_string(denominator);
}

std::string constellation_name(int bits_per_cell)
{
    return bits_per_cell == 2 ? "qpsk" : std::to_string(1 << bits_per_cell) + "qam";
}

} // namespace

demodulator::demodulator(const ofdm_mode& mode, const receiver_config& config)
    : d_mode(mode), d_config(config), d_cells(config.antennas), d_tps(mode)
{
    set_max_effort(config.max_effort);
}

void demodulator::push(const symbol& place, const gr_complex* cells, delivery& out)
{
    const int len = d_mode.fft_len;
    bool usable = false;
    for (int antenna = 0; antenna < d_config.antennas; antenna++)
        usable = usable || carries_signal(cells + antenna * len, len);
    if (!usable && !d_coding && held() == 0)
        return;
    d_symbols.push_back(place);
    d_usable.push_back(usable);
    const gr_complex* own = cells;
    for (std::vector<gr_complex>& held_cells : d_cells) {
        held_cells.resize(held_cells.size() + len);
        if (usable)
            std::copy_n(own, len, held_cells.end() - len);
        own += len;
    }

    if (!d_coding)
        await_tps(d_tps.push(place.row, cells, nullptr), held() == most_held, out);
    // One symbol always stays, so that the stream ends within finish().
    while (d_coding && held() > d_detector->window_len())
        decode_window(false, out);
}

void demodulator::finish(delivery& out)
{
    if (!d_coding && held() > 0)
        await_tps(std::nullopt, true, out);
    while (held() > 0)
        decode_window(true, out);
}

void demodulator::drop(int symbols)
{
    d_symbols.erase(d_symbols.begin(), d_symbols.begin() + symbols);
    d_usable.erase(d_usable.begin(), d_usable.begin() + symbols);
    for (std::vector<gr_complex>& cells : d_cells)
        cells.erase(cells.begin(), cells.begin() + symbols * d_mode.fft_len);
}

void demodulator::make_detector(int bits_per_cell)
{
    d_detector =
        std::make_unique<stream_supervisor>(make_format(d_mode, bits_per_cell), d_config);
    const int cells = d_detector->window_len() * d_mode.fft_len;
    d_soft.resize(cells);
    d_variance.resize(cells);
    d_response.resize(cells);
}

//! Detects a window of held symbols, and returns its length.
int demodulator::detect(int first)
{
    const int count = std::min(d_detector->window_len(), held() - first),
              len = d_mode.fft_len;
    if (d_config.max_effort != d_effort.limit()) {
        d_config.max_effort = d_effort.limit();
        d_detector->set_max_effort(d_config.max_effort);
    }
    detector_window window{ d_symbols[first].row, count,         &d_cells[0][first * len],
                            &d_usable[first],     d_soft.data(), d_variance.data(),
                            d_response.data() };
    for (int antenna = 1; antenna < d_config.antennas; antenna++)
        window.others[antenna - 1] = &d_cells[antenna][first * len];
    d_detector->detect(window);

    for (int i = 0; i < count; i++) {
        if (d_usable[first + i] && std::isfinite(energy(&d_soft[i * len], len)))
            continue;
        std::fill_n(&d_soft[i * len], len, 0);
        std::fill_n(&d_variance[i * len], len, INFINITY);
        if (d_usable[first + i])
            d_detector->reset();
    }
    return count;
}

void demodulator::await_tps(const std::optional<tps_word>& word,
                            bool last_chance,
                            delivery& out)
{
    if (word) {
        start(*word, held() - 1);
    } else if (last_chance && !start_from_equalized_tps()) {
        d_frame_sample = d_symbols.front().sample;
        report({}, false, out);
        drop(held());
    }
}

//! In fast fading the TPS needs the channel, which the pilots give without the data.
bool demodulator::start_from_equalized_tps()
{
    make_detector(0);
    tps_decoder tps(d_mode);
    for (int first = 0, count = 0; first < held(); first += count) {
        count = detect(first);
        for (int i = 0; i < count; i++) {
            const int cell = i * d_mode.fft_len;
            if (const auto word = tps.push(d_symbols[first + i].row, &d_soft[cell],
                                           &d_variance[cell])) {
                start(*word, first + i);
                return true;
            }
        }
    }
    return false;
}

//! Prepares to decode from the first held symbol. \p last_symbol is the one that ended \p
//! word.
void demodulator::start(const tps_word& word, int last_symbol)
{
    const int frame_end = (word.frame + 1) * symbols_per_frame - 1;
    d_next_symbol =
        (frame_end - last_symbol + symbols_per_superframe) % symbols_per_superframe;
    d_tps = tps_decoder(d_mode);
    use_coding(word.coding);
}

void demodulator::use_coding(const data_coding& coding)
{
    d_coding = coding;
    make_detector(coding.hierarchy == 0 ? coding.bits_per_cell : 0);
    d_inner.reset();
    if (!coding.obstacle())
        d_inner.emplace(d_mode, coding);
}

void demodulator::decode_window(bool ending, delivery& out)
{
    const int count = detect(0);
    const bool full_effort =
        d_detector->receiver().had_full_effort() || !d_effort.holds_back();
    int done = 0;
    for (bool same_coding = true; same_coding && done < count; done++) {
        const symbol& place = d_symbols[done];
        const gr_complex* soft = &d_soft[done * d_mode.fft_len];
        const float* variance = &d_variance[done * d_mode.fft_len];
        d_frame_sample = d_frame_sample.value_or(place.sample);
        d_full_effort = d_full_effort && full_effort;
        if (d_inner) {
            d_groups.clear();
            d_inner->push(place.row, soft, variance, d_groups);
            d_outer.push(d_groups, out.packets);
            d_effort.update(!delivers());
        }
        const std::optional<tps_word> word = d_tps.push(place.row, soft, variance);
        if (word)
            d_next_symbol = (word->frame + 1) * symbols_per_frame - 1;
        const bool last = ending && done == held() - 1;
        if (last || d_next_symbol % symbols_per_frame == symbols_per_frame - 1)
            same_coding = end_frame(word, last, out);
        d_next_symbol = (d_next_symbol + 1) % symbols_per_superframe;
    }
    drop(done);
}

//! Returns false if the coding changes, so that later symbols must be detected again.
bool demodulator::end_frame(const std::optional<tps_word>& word, bool last, delivery& out)
{
    if (word)
        d_cell_id_bytes[word->frame % 2] = word->cell_id_byte;
    // The TPS announces a change one superframe ahead (clause 4.6.2). But if nothing
    // decodes any more, this is another signal, and its coding holds already.
    const packet_counts& counts = d_outer.counts();
    const bool changes =
        word && !(word->coding == *d_coding) &&
        (word->frame == frames_per_superframe - 1 || counts.errors == counts.packets);
    if (changes || last)
        flush_decoders(out);
    report(d_outer.take_counts(), word.has_value(), out);
    if (changes)
        use_coding(word->coding);
    return !changes;
}

void demodulator::flush_decoders(delivery& out)
{
    if (!d_inner)
        return;
    d_groups.clear();
    d_inner->flush(d_groups);
    d_outer.push(d_groups, out.packets);
    d_outer.flush(out.packets);
}

const char* demodulator::status(const packet_counts& counts) const
{
    if (!d_coding)
        return "no_tps";
    if (d_coding->obstacle())
        return d_coding->hierarchy ? "hierarchical" : "in_depth_interleaver";
    return counts.packets == 0 ? "no_packets"
           : counts.errors > 0 ? "packet_errors"
                               : "ok";
}

void demodulator::report(const packet_counts& counts, bool tps_ok, delivery& out)
{
    stats_report found = { { "sample", static_cast<long>(*d_frame_sample) },
                           { "status", std::string(status(counts)) },
                           { "mode", std::to_string(d_mode.fft_len / 1024) + "k" },
                           { "guard", fraction(1, d_mode.fft_len / d_mode.cp_len) },
                           { "tps_ok", tps_ok },
                           { "packets", counts.packets },
                           { "packet_errors", counts.errors },
                           { "corrected_bytes", counts.corrected_bytes } };
    if (d_coding)
        found.insert(
            found.end(),
            { { "frame", static_cast<long>(d_next_symbol / symbols_per_frame) },
              { "constellation", constellation_name(d_coding->bits_per_cell) },
              { "code_rate", fraction(d_coding->code_period, d_coding->code_period + 1) },
              { "hierarchy", static_cast<long>(d_coding->hierarchy) } });
    if (const auto& [high, low] = d_cell_id_bytes; high && low)
        found.emplace_back("cell_id", static_cast<long>(*high << 8 | *low));
    if (const auto mer_db = d_inner ? d_inner->take_mer_db() : std::nullopt)
        found.emplace_back("mer_db", *mer_db);
    found.emplace_back("snr_db", d_detector->receiver().snr_db());
    found.emplace_back("doppler", d_detector->receiver().doppler());
    found.emplace_back("full_effort", std::exchange(d_full_effort, true));
    out.frames.push_back({ out.stream_len() - counts.packets * packet_len,
                           d_coding ? d_coding->obstacle() : nullptr, std::move(found) });
    d_frame_sample.reset();
}

} // namespace gr::chanest::dvbt
