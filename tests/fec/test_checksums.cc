// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/checksums.h"
#include "fec/weak_bits.h"
#include "support/catch.h"

#include <utility>
#include <vector>

using namespace gr::chanest;

namespace {

//! "123456789" and its CRC-32, the check value that the standard gives.
const std::vector<uint8_t> checked_word = { '1', '2', '3',  '4',  '5',  '6', '7',
                                            '8', '9', 0x26, 0x39, 0xf4, 0xcb };

//! Sends the word with the given bits wrong, each with an LLR of that size.
struct damaged_word {
    explicit damaged_word(const std::vector<std::pair<int, float>>& errors)
    {
        for (const auto& [bit, llr] : errors) {
            bytes[bit / 8] ^= 1 << bit % 8;
            llrs[bit] = llr;
        }
    }
    bool mend()
    {
        return flip_weak_bits(llrs.data(), llrs.size(), bytes.data(), [this] {
            return crc32_syndrome(bytes.data(), bytes.size());
        });
    }

    std::vector<uint8_t> bytes = checked_word;
    std::vector<float> llrs = std::vector<float>(8 * checked_word.size(), 30);
};

} // namespace

TEST_CASE("the CRC-32 syndrome is zero only for the right word")
{
    CHECK(crc32_syndrome(checked_word.data(), checked_word.size()) == 0);
    for (int bit = 0; bit < 104; bit++)
        CHECK(crc32_syndrome(damaged_word({ { bit, 0 } }).bytes.data(), 13) != 0);
}

TEST_CASE("the header's CRC-8 is the remainder of a long division")
{
    for (const unsigned fields : { 0u, 0x00010060u, 0x0abc0fffu }) {
        unsigned remainder = 0xff;
        for (int byte = 0; byte < 4; byte++) {
            remainder ^= fields >> 8 * byte & 0xff;
            for (int bit = 0; bit < 8; bit++)
                remainder = remainder << 1 ^ (remainder & 0x80 ? 0x107 : 0);
        }
        CHECK(header_crc8(fields & 0xffff, fields >> 16) == remainder);
    }
}

TEST_CASE("one or two weak bits are mended, also among weaker ones that are right")
{
    for (auto word : { damaged_word({}), damaged_word({ { 5, -2 } }),
                       damaged_word({ { 0, 3 }, { 103, -4 } }) }) {
        word.llrs[50] = word.llrs[60] = 0.5f;
        CHECK(word.mend());
        CHECK(word.bytes == checked_word);
    }
}

TEST_CASE("a word with strong errors or too many is left as it is")
{
    for (auto word : { damaged_word({ { 5, 11 } }), damaged_word({ { 5, 6 }, { 9, 6 } }),
                       damaged_word({ { 1, 1 }, { 2, 1 }, { 3, 1 } }) }) {
        const auto before = word.bytes;
        CHECK_FALSE(word.mend());
        CHECK(word.bytes == before);
    }
}
