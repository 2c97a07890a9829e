// SPDX-License-Identifier: GPL-3.0-or-later
// Counters past 2^32, which a radio at 20 MS/s reaches in under four minutes.
#include "blocks/adaptors/radio_timeline.h"
#include "support/catch.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/chanest/cp_remover.h>
#include <gnuradio/chanest/ofdm_fft.h>
#include <gnuradio/digital/constellation.h>

#include <algorithm>

using namespace gr::chanest;

namespace {

constexpr uint64_t two_to_the_32 = uint64_t{ 1 } << 32;
constexpr int fft_len = 4, cp_len = 1;

gr::tag_t make_tag(const char* key, const pmt::pmt_t& value, uint64_t offset = 0)
{
    gr::tag_t tag;
    tag.offset = offset;
    tag.key = pmt::mp(key);
    tag.value = value;
    return tag;
}

//! A buffer through which \p items have already gone.
gr::buffer_reader_sptr
aged_stream(size_t item_size, uint64_t items, const gr::block_sptr& block)
{
    constexpr int capacity = 1 << 16;
    const auto buffer = gr::make_buffer(capacity, item_size, 1, 1, block, block);
    auto reader = gr::buffer_add_reader(buffer, 0, block);
    while (buffer->nitems_written() < items) {
        const int step =
            std::min<uint64_t>(capacity / 2, items - buffer->nitems_written());
        buffer->update_write_pointer(step);
        reader->update_read_pointer(step);
    }
    return reader;
}

//! Passes 8 symbols, with a tag on the sixth, through a block whose output is 3 items
//! short of 2^32.
void check_crossing(const gr::block_sptr& block, int items_per_symbol)
{
    constexpr int symbols = 8, tagged = 5;
    const uint64_t first_out = two_to_the_32 - 3, first_in = first_out * items_per_symbol;
    const size_t in_size = block->input_signature()->sizeof_stream_item(0);
    const auto in = aged_stream(in_size, first_in, block),
               out = aged_stream(fft_len * sizeof(gr_complex), first_out, block);
    block->set_detail(gr::make_block_detail(1, 1));
    block->detail()->set_input(0, in);
    block->detail()->set_output(0, out->buffer());

    const int items = symbols * items_per_symbol;
    std::fill_n(static_cast<gr_complex*>(in->buffer()->write_pointer()),
                items * in_size / sizeof(gr_complex), 1);
    in->buffer()->add_item_tag(
        make_tag("mark", pmt::PMT_T, first_in + tagged * items_per_symbol));
    in->buffer()->update_write_pointer(items);

    block->start();
    gr_vector_int available{ items };
    gr_vector_const_void_star inputs{ in->read_pointer() };
    gr_vector_void_star outputs{ out->buffer()->write_pointer() };
    const int produced = block->general_work(symbols, available, inputs, outputs);
    if (produced != gr::block::WORK_CALLED_PRODUCE)
        block->detail()->produce_each(produced);

    CHECK(block->nitems_read(0) == first_in + items);
    CHECK(block->nitems_written(0) == first_out + symbols);
    std::vector<gr::tag_t> tags;
    out->get_tags_in_range(tags, 0, first_out + symbols, 0);
    REQUIRE(tags.size() == 1);
    CHECK(tags[0].offset == first_out + tagged);
    block->set_detail(nullptr);
}

frame_format::sptr tiny_format()
{
    return frame_format::make(fft_len, cp_len, std::vector<gr_complex>(fft_len),
                              std::vector<uint8_t>(fft_len, 1),
                              gr::digital::constellation_bpsk::make());
}

} // namespace

TEST_CASE("a symbol_block keeps its tags in place past item 2^32")
{
    check_crossing(ofdm_fft::make(tiny_format()), 1);
}

TEST_CASE("a chunk_block keeps its tags in place past item 2^32")
{
    check_crossing(cp_remover::make(tiny_format()), fft_len + cp_len);
}

TEST_CASE("the timeline counts time past sample 2^32, and across a change of rate")
{
    constexpr int64_t start = 3 * two_to_the_32, change = start + 20'000'000'000;
    radio_timeline timeline;
    timeline.follow(make_tag("rx_time", pmt::make_tuple(pmt::from_uint64(100),
                                                        pmt::from_double(0.5))),
                    start);
    CHECK(!timeline.time(start + 1));
    timeline.follow(make_tag("rx_rate", pmt::from_double(20e6)), start);
    timeline.follow(make_tag("rx_rate", pmt::from_long(10)), change);
    timeline.follow(make_tag("rx_rate", pmt::mp("fast")), change + 1);
    timeline.follow(make_tag("rx_time", pmt::PMT_T), change + 2);

    CHECK(!timeline.time(start - 1));
    CHECK(timeline.time(start + 10'000'000'000).value() == 600.5);
    CHECK(timeline.time(change + 30).value() == 1103.5);
    CHECK(!timeline.frequency(change));
}
