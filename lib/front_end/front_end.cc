// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end/front_end.h"

namespace gr::chanest {
namespace {

//! Blocks in a stretch. One must fit between two bursts. Under a stream, a longer one
//! shows weaker tones, and delays the first output.
constexpr int burst_stretch_blocks = 4, stream_stretch_blocks = 16;
//! One stretch of a stream in this many is searched, and each after a tone has come or
//! gone. More would find a new tone sooner, and cost more.
constexpr int search_period = 8;

} // namespace

front_end::front_end(const signal_band& band,
                     traffic kind,
                     int antennas,
                     int span,
                     int margin,
                     int64_t first)
    : d_traffic(kind)
{
    const int blocks =
        kind == traffic::bursts ? burst_stretch_blocks : stream_stretch_blocks;
    d_stages.reserve(antennas);
    for (int antenna = 0; antenna < antennas; antenna++) {
        const impulse_blanker impulses(band);
        d_stages.push_back({ tone_canceller(band, blocks), impulses,
                             neighbour_filter(band, impulses.lookback()) });
        d_samples.emplace_back(span + stretch_len() + 2 * least_margin(band.fft_len),
                               margin);
    }
    restart(first);
}

int front_end::least_margin(int fft_len)
{
    return 5 * fft_len + 2 * impulse_blanker::level_len;
}

int front_end::push(const gr_complex* const* antennas, size_t first, int count)
{
    for (size_t antenna = 0; antenna < d_samples.size(); antenna++) // all have equal room
        count = d_samples[antenna].push(antennas[antenna] + first, count);
    return count;
}

void front_end::finish()
{
    for (sample_history& samples : d_samples)
        samples.finish();
}

void front_end::restart(int64_t position)
{
    for (size_t antenna = 0; antenna < d_samples.size(); antenna++) {
        d_samples[antenna].restart(position);
        d_stages[antenna].tones.restart(position);
        d_stages[antenna].impulses.restart(position);
        d_stages[antenna].neighbours.restart(position);
    }
    d_start = d_taken = d_clean = position;
    d_stretch_end = position + stretch_len();
}

void front_end::release(int64_t position)
{
    const int64_t needed =
        d_clean - d_stages[0].neighbours.frame_len() - d_stages[0].impulses.lookback();
    for (sample_history& samples : d_samples)
        samples.release(std::min(position, needed));
}

void front_end::tune(int cfo, int reach)
{
    for (stages& stage : d_stages)
        stage.neighbours.tune(cfo, reach);
}

void front_end::seek_tones(int antenna, float least_share)
{
    d_stages[antenna].tones.search(least_share, d_traffic == traffic::bursts);
}

bool front_end::advance() { return take(INT64_MAX); }

bool front_end::reach(int64_t position)
{
    // Whole blocks only, so that what tune() acts on does not depend on what was pushed.
    const int block = d_stages[0].tones.block_len();
    const sample_history& samples = d_samples[0];
    while (d_clean < position &&
           (d_taken + block <= samples.end() || samples.finished()) &&
           take(d_taken + block)) {
    }
    return d_clean >= position;
}

bool front_end::take(int64_t limit)
{
    const int64_t pushed = d_samples[0].end();
    const bool finished = d_samples[0].finished();
    if ((finished ? d_clean : d_taken) == pushed)
        return false;
    if (ends_stretch())
        d_stretch_end += stretch_len();
    d_taken = std::min({ limit, pushed, d_stretch_end });
    const bool stream = d_traffic == traffic::stream,
               last = finished && d_taken == pushed;
    const int64_t stretch = (d_stretch_end - d_start) / stretch_len() - 1;

    int64_t clean = d_taken;
    for (size_t antenna = 0; antenna < d_samples.size(); antenna++) {
        sample_history& samples = d_samples[antenna];
        auto& [tones, impulses, neighbours] = d_stages[antenna];
        int64_t end = tones.clean(samples, d_taken);
        if (last) {
            tones.finish(samples);
            end = pushed;
        }
        if (stream && ends_stretch() &&
            (stretch % search_period == 0 || tones.has_changed()))
            tones.search(0, false);
        // A stream's first stretch waits, to be cleaned of the tones that it shows.
        if (stream && stretch == 0 && ends_stretch())
            std::copy(tones.stretch().begin(), tones.stretch().end(),
                      samples.at(d_start));
        else if (stream && stretch == 0 && !last)
            end = d_start;
        clean = std::min(clean, neighbours.clean(samples, impulses.clean(samples, end)));
    }
    d_clean = clean;
    return true;
}

} // namespace gr::chanest
