// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/packet_reception.h"

#include "math/simd.h"
#include "math/vector_ops.h"
#include "model/path_basis.h"

#include <cmath>

namespace gr::chanest {
namespace {

//! A packet that would have more errors than this with a perfect channel estimate is
//! given up. It would come through about once in a hundred times.
constexpr float hopeless_errors = 5;
//! The slow tracker has already had the decoder's help, so a coded packet is given up
//! sooner: with this many after its first pass, and this many after its second. The core
//! would save about one in ten of those, at five times the cost.
constexpr float hopeless_coded_errors = 2.5f, marginal_errors = 0.3f;
//! With more errors than this, smoothing only confirms them, and tracking starts again.
constexpr float mendable_errors = 5;
//! Each attempt is a chance for a wrong packet to pass its checksum, so they are counted.
//! Only the first few may also guess at weak bits.
constexpr int most_attempts = 32, most_mending_attempts = 6;
constexpr int most_retries = 4, most_iterations = 5;

int first_antenna(const aligned_burst& burst)
{
    return std::find_if(
               burst.antennas.begin(), burst.antennas.end() - 1,
               [&](const auto& each) { return each.snr > 0.01f * burst.snr(); }) -
           burst.antennas.begin();
}

//! In the input's units, and with the middle path at delay 0.
void write_response(const carrier_band& band,
                    const burst_alignment& alignment,
                    int antenna,
                    int cp_len,
                    const gr_complex* rows,
                    std::vector<gr_complex>& out)
{
    const int delay = alignment.window - cp_len;
    out.resize(band.fft_len);
    fill_rotation(-2 * pi * delay / band.fft_len, band.fft_len, out.data());
    multiply(out.data(), rows + antenna * band.stride, band.fft_len, out.data());
    const float factor =
        (delay % 2 ? -1 : 1) / (alignment.antennas[antenna].gain + 1e-30f);
    for (int k = 0; k < band.fft_len; k++)
        out[k] *= band.active[k] * factor;
}

} // namespace

packet_reception::packet_reception(std::unique_ptr<packet_standard> standard,
                                   const antenna_histories& samples,
                                   effort_budget& budget)
    : d_standard(std::move(standard)), d_band(shape().active), d_budget(budget),
      d_reader(samples, shape().fft_len, shape().cp_len, d_band.stride),
      d_aligner(shape(), d_band, d_reader),
      d_still(d_band, d_standard->max_symbols(), d_reader),
      d_slow(*d_standard, d_band, d_aligner, d_reader),
      d_core(*d_standard, d_band, d_aligner, d_reader)
{
}

int64_t packet_reception::end_of(const aligned_burst& burst,
                                 const packet_header& header) const
{
    return burst.alignment.start + header.symbols * shape().symbol_len() -
           shape().cp_len + burst.alignment.window;
}

//! The errors of a packet of \p symbols, were they all like its first payload symbol.
float packet_reception::still_errors(int symbols) const
{
    const int first = d_standard->first_payload_symbol();
    const float* precision =
        d_still.symbols(first + 1).precision + first * d_band.fft_len;
    return (symbols - first) * d_standard->expected_errors(first, precision, 1);
}

//! Returns false if the channel turns out to move, or to be far too weak.
bool packet_reception::equalize_still(const aligned_burst& burst,
                                      int symbols,
                                      bool textbook)
{
    d_tracker = nullptr;
    d_standard->begin_pass();
    d_still.start(burst, textbook);
    bool still = true, wanted = true;
    for (d_still_symbols = shape().training.size();
         d_still_symbols < symbols && still && wanted;) {
        still = d_still.equalize(d_still_symbols, d_standard->plan(d_still_symbols));
        if (still && !textbook && d_still_symbols == d_standard->first_payload_symbol())
            still = still_errors(symbols) < 4 * hopeless_errors;
        wanted = d_standard->observe(d_still.symbols(++d_still_symbols));
    }
    d_budget.spend(d_still_symbols);
    return still;
}

soft_symbols packet_reception::last_symbols() const
{
    return d_tracker ? d_tracker->symbols() : d_still.symbols(d_still_symbols);
}

packet_header packet_reception::read_header(const aligned_burst& burst)
{
    const int symbols = shape().training.size() + 1;
    d_standard->adopt({});
    if (!burst.moving && equalize_still(burst, symbols, false))
        if (const packet_header header = d_standard->read_header(last_symbols());
            header.symbols)
            return header;
    if (!holds_symbols(burst, symbols))
        return {};
    d_core.track(burst, symbols);
    packet_header header = d_standard->read_header(d_core.symbols());
    // With a header so much in doubt, the packet would be lost anyway.
    if (header.symbols || d_core.uncertainty() > 0.4f)
        return header;
    d_core.smooth(false);
    header = d_standard->read_header(d_core.symbols());
    if (header.symbols || burst.moving)
        return header;
    equalize_still(burst, symbols, true);
    return d_standard->read_header(last_symbols());
}

//! Returns whether the outcome is final.
bool packet_reception::decode(packet& out)
{
    d_standard->read_payload(last_symbols(), d_attempts < most_mending_attempts, out);
    d_budget.spend(last_symbols().count);
    d_attempts++;
    return out.status != packet::outcome::bad_crc;
}

//! Whether the prefixes repeat about as well as the training's SNR says. They do not when
//! a wrong header, or a burst that has stopped, is followed by something else.
bool packet_reception::holds_symbols(const aligned_burst& burst, int symbols) const
{
    constexpr int most_symbols = 48;
    const int first = shape().training.size(),
              step = (symbols - first) / most_symbols + 1, length = shape().cp_len,
              antenna = first_antenna(burst);
    const sample_history& samples = d_reader.samples()[antenna];
    const gr_complex dc = burst.alignment.antennas[antenna].dc;
    gr_complex product = 0;
    float power = 0, terms = 0;
    for (int symbol = first; symbol < symbols; symbol += step, terms += length) {
        const gr_complex* prefix =
            samples.at(burst.alignment.start + symbol * shape().symbol_len());
        for (int n = 0; n < length; n++) {
            const gr_complex early = prefix[n] - dc,
                             late = prefix[n + d_band.fft_len] - dc;
            product += late * std::conj(early);
            power += 0.5f * (std::norm(early) + std::norm(late));
        }
    }
    const float snr = burst.antennas[antenna].snr * d_band.carriers / d_band.fft_len,
                clean = std::max(1 - burst.alignment.spread / length, 0.0f);
    return std::abs(product) >
           power * (0.35f * clean * snr / (1 + snr) - 2 / std::sqrt(terms));
}

bool packet_reception::may_spend()
{
    const uint64_t work = d_slow.work() + d_core.work();
    d_budget.spend(work - std::exchange(d_charged, work));
    return d_attempts < most_attempts - 1 && d_budget.allows_more();
}

//! Smoothing and decoder feedback, for as long as they make the decisions surer.
bool packet_reception::iterate(packet& out)
{
    float before = d_core.expected_errors(false);
    for (int iteration = 0; iteration < most_iterations && may_spend(); iteration++) {
        d_core.smooth(d_standard->has_code());
        if (decode(out))
            return true;
        const float errors = d_core.expected_errors(false);
        if (errors > 0.7f * std::exchange(before, errors))
            break;
    }
    return false;
}

bool packet_reception::retry(packet& out)
{
    float best = INFINITY;
    for (int round = 0; round < most_retries && may_spend(); round++) {
        const float errors = d_core.expected_errors(false);
        d_hopeless = d_core.expected_errors(true) > hopeless_errors;
        if (d_hopeless || (round >= 2 && errors > 0.8f * best))
            break;
        best = std::min(best, errors);
        d_core.learn();
        if (d_core.kept_lock() && errors < mendable_errors && iterate(out))
            return true;
        if (!may_spend())
            break;
        d_core.track_again(round % 2 == 1);
        if (decode(out))
            return true;
    }
    return false;
}

//! The slow tracker comes first. The core takes what is too fast for that, and the
//! failures that noise does not explain. For those its pass counts as the first, which no
//! limit denies.
bool packet_reception::track(const aligned_burst& burst, int symbols, packet& out)
{
    if (d_slow.track(burst, symbols)) {
        d_tracker = &d_slow;
        if (decode(out))
            return true;
        if (d_slow.is_noise_limited(burst)) {
            const bool coded = d_standard->has_code();
            d_hopeless = d_slow.expected_errors(true) >
                         (coded ? hopeless_coded_errors : hopeless_errors);
            if (d_hopeless || !may_spend())
                return false;
            d_slow.track_again();
            if (decode(out))
                return true;
            if ((coded && d_slow.expected_errors(true) > marginal_errors) || !may_spend())
                return false;
        }
    }
    d_tracker = &d_core;
    d_core.track(burst, symbols);
    return decode(out) || retry(out);
}

void packet_reception::read_payload(const aligned_burst& burst,
                                    const packet_header& header,
                                    int64_t available,
                                    packet& out)
{
    const int symbol_len = shape().symbol_len();
    const int64_t end = end_of(burst, header);
    const int missing =
                  std::max<int64_t>(end - available + symbol_len - 1, 0) / symbol_len,
              symbols =
                  std::max<int>(header.symbols - missing, shape().training.size() + 1);
    d_standard->adopt(header);
    d_attempts = 0;
    d_hopeless = false;
    d_tracker = nullptr;

    bool done = !burst.moving && equalize_still(burst, symbols, false) && decode(out);
    if (!done && holds_symbols(burst, symbols)) {
        done = track(burst, symbols, out);
        may_spend();
    }
    const bool attempted = d_attempts > 0;
    if (attempted)
        describe(burst, out);
    // Whatever has misled the model, the textbook receiver has none. So every packet gets
    // at least one attempt.
    const bool decorrelates = d_tracker == &d_core && burst.moving &&
                              d_core.kept_lock() && out.doppler * symbols > 1;
    if (!done && !decorrelates && !(d_hopeless && burst.snr() < 10)) {
        equalize_still(burst, symbols, true);
        if (decode(out) || !attempted)
            describe(burst, out);
    }

    const sample_history& samples = d_reader.samples()[first_antenna(burst)];
    const int count =
        std::max<int64_t>(std::min(end, available) - burst.alignment.start, 1);
    out.level_db =
        10 * std::log10(energy(samples.at(burst.alignment.start), count) / count + 1e-30);
    out.end = end;
}

void packet_reception::describe(const aligned_burst& burst, packet& out) const
{
    const burst_alignment& alignment = burst.alignment;
    out.sample = std::max<int64_t>(
        alignment.start - shape().lead - std::lround(alignment.spread / 2), 0);
    write_response(d_band, alignment, first_antenna(burst), shape().cp_len,
                   burst.response.data(), out.csi);

    // The SNR is per sample, so it counts the noise of the unused carriers too.
    const float in_band = static_cast<float>(d_band.carriers) / d_band.fft_len,
                by_training = burst.snr() * in_band;
    float snr = by_training;
    if (d_tracker) {
        snr = d_tracker->snr();
        out.cfo = d_tracker->cfo();
        out.doppler = d_tracker->doppler();
    } else {
        const int training = shape().training.size();
        if (d_still.residual_ratio() > 0)
            snr = (training * by_training + d_still.snr_sum() / d_band.fft_len) /
                  (d_still_symbols * d_still.residual_ratio());
        out.cfo = alignment.cfo + d_still.turn_per_symbol() * d_band.fft_len /
                                      (2 * pi * shape().symbol_len());
        out.doppler = 0;
    }
    // Where the decisions are lost, what they leave unexplained is not the noise.
    const bool lost = out.status != packet::outcome::ok && snr < 0.1f * by_training;
    out.snr_db = 10 * std::log10(std::max(lost ? by_training : snr, 1e-3f));
}

void packet_reception::add_diagnostics(const aligned_burst& burst, packet& out) const
{
    if (d_tracker) {
        write_response(d_band, d_tracker->alignment(), first_antenna(burst),
                       shape().cp_len, d_tracker->last_response(), out.response);
    } else {
        out.response = out.csi;
    }
    const soft_symbols symbols = last_symbols();
    for (int symbol = d_standard->first_payload_symbol(); symbol < symbols.count;
         symbol++) {
        const symbol_plan plan = d_standard->plan(symbol);
        for (int k = 0; k < d_band.fft_len; k++)
            if (plan.unknown[k])
                out.cells.push_back(symbols.cells[symbol * d_band.fft_len + k]);
    }
}

} // namespace gr::chanest
