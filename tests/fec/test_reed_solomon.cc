// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/reed_solomon.h"
#include "support/catch.h"

#include <algorithm>
#include <functional>
#include <numeric>
#include <random>
#include <vector>

using namespace gr::chanest;

namespace {

uint8_t times(unsigned a, unsigned b)
{
    unsigned product = 0;
    for (; b; b >>= 1, a = a << 1 ^ (a & 0x80 ? 0x11d : 0))
        product ^= b & 1 ? a : 0;
    return product;
}

//! A random polynomial times (x + 1)(x + 2)(x + 2^2)...(x + 2^15), highest power first.
std::vector<uint8_t> code_word(std::mt19937& random)
{
    std::vector<uint8_t> word(188);
    std::generate(word.begin(), word.end(), std::ref(random));
    for (unsigned root = 1; word.size() < 204; root = times(root, 2)) {
        word.push_back(0);
        for (size_t i = word.size() - 1; i > 0; i--)
            word[i] ^= times(word[i - 1], root);
    }
    return word;
}

} // namespace

TEST_CASE("up to eight wrong bytes are mended, and a word with more is left alone")
{
    const int errors = GENERATE(0, 1, 2, 7, 8, 9, 30);
    const reed_solomon code;
    std::mt19937 random(errors);
    std::vector<int> places(204);
    std::iota(places.begin(), places.end(), 0);
    for (int trial = 0; trial < 100; trial++) {
        const std::vector<uint8_t> sent = code_word(random);
        std::vector<uint8_t> received = sent;
        std::shuffle(places.begin(), places.end(), random);
        for (int i = 0; i < errors; i++)
            received[places[i]] ^= 1 + random() % 255;
        std::vector<uint8_t> word = received;
        REQUIRE(code.correct(word.data()).value_or(-1) == (errors <= 8 ? errors : -1));
        REQUIRE(word == (errors <= 8 ? sent : received));
    }
}
