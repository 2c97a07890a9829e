// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/bcjr.h"
#include "fec/convolutional_decoder.h"
#include "fec/viterbi.h"
#include "support/catch.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>
#include <utility>

using namespace gr::chanest;

namespace {

using soft_bits = std::vector<int16_t>;

//! A code bit, from the polynomials as 802.11 prints them. The newest data bit is lowest.
int code_bit(unsigned history, int which)
{
    constexpr int taps[2][5] = { { 0, 2, 3, 5, 6 }, { 0, 1, 2, 3, 6 } };
    unsigned sum = 0;
    for (const int age : taps[which])
        sum ^= history >> age;
    return sum & 1;
}

std::vector<int> encode(const std::vector<int>& data)
{
    std::vector<int> code;
    unsigned history = 0;
    for (const int bit : data) {
        history = history << 1 | bit;
        code.insert(code.end(), { code_bit(history, 0), code_bit(history, 1) });
    }
    return code;
}

std::vector<int> terminated_data(int bits, std::mt19937& random)
{
    std::vector<int> data(bits);
    std::generate(data.begin(), data.end() - 6, [&] { return random() & 1; });
    return data;
}

//! Multiples of 4, which the Viterbi decoder does not round.
soft_bits
received(const std::vector<int>& data, int level, int noise, std::mt19937& random)
{
    soft_bits soft;
    for (const int bit : encode(data)) {
        const int error = static_cast<int>(random() % (2 * noise + 1)) - noise;
        soft.push_back(std::clamp((bit ? level : -level) + error, -viterbi::max_soft,
                                  +viterbi::max_soft) /
                       4 * 4);
    }
    return soft;
}

//! The textbook forward and backward recursions, in integers that cannot overflow.
struct plain_decoder {
    static constexpr int impossible = -100'000'000;

    plain_decoder(const soft_bits& soft, bool from_zero, bool to_zero)
        : extrinsic(soft.size())
    {
        const int bits = soft.size() / 2;
        const auto branch = [&](int step, int history) {
            return code_bit(history, 0) * soft[2 * step] +
                   code_bit(history, 1) * soft[2 * step + 1];
        };
        std::vector forward(bits + 1, std::vector(64, impossible));
        auto backward = forward;
        std::fill_n(forward[0].begin(), from_zero ? 1 : 64, 0);
        std::fill_n(backward[bits].begin(), to_zero ? 1 : 64, 0);
        const auto raise = [](int& value, int other) { value = std::max(value, other); };
        for (int step = 0; step < bits; step++)
            for (int h = 0; h < 128; h++)
                raise(forward[step + 1][h % 64], forward[step][h / 2] + branch(step, h));
        for (int step = bits - 1; step >= 0; step--) {
            int best[2][2] = { { impossible, impossible }, { impossible, impossible } };
            for (int h = 0; h < 128; h++) {
                const int onwards = branch(step, h) + backward[step + 1][h % 64];
                raise(backward[step][h / 2], onwards);
                for (int i = 0; i < 2; i++)
                    raise(best[i][code_bit(h, i)], forward[step][h / 2] + onwards);
            }
            for (int i = 0; i < 2; i++)
                extrinsic[2 * step + i] = best[i][1] - best[i][0] - soft[2 * step + i];
        }
        best_metric = forward[bits][0];
    }

    std::vector<int> extrinsic;
    int best_metric;
};

std::vector<int> available_lanes()
{
    std::vector<int> lanes;
    for (int count = 8; count <= convolutional_code::widest_lanes(); count *= 2)
        lanes.push_back(count);
    return lanes;
}

//! Level and noise: a noisy word, and the two that strain the metrics' range most.
const std::vector<std::pair<int, int>> conditions = { { 100, 220 },
                                                      { viterbi::max_soft, 0 },
                                                      { 0, 100'000 } };

} // namespace

TEST_CASE("viterbi finds the likeliest terminated word")
{
    const int lanes = GENERATE(from_range(available_lanes()));
    const auto [level, noise] = GENERATE(from_range(conditions));
    std::mt19937 random(1);
    for (const int bits : { 7, 8, 9, 10, 11, 12, 24, 191, 192, 193, 1000 }) {
        const soft_bits soft =
            received(terminated_data(bits, random), level, noise, random);
        std::vector<uint8_t> bytes((bits + 7) / 8);
        viterbi(bits, lanes).decode(soft.data(), bits, bytes.data());
        std::vector<int> data(bits);
        for (int i = 0; i < bits; i++)
            data[i] = bytes[i / 8] >> i % 8 & 1;
        const std::vector<int> code = encode(data);
        CHECK(std::count(data.end() - 6, data.end(), 0) == 6);
        CHECK(std::inner_product(code.begin(), code.end(), soft.begin(), 0) ==
              plain_decoder(soft, true, true).best_metric);
    }
}

TEST_CASE("viterbi_stream joins a punctured code anywhere, in pieces of any size")
{
    const int lanes = GENERATE(from_range(available_lanes()));
    const int piece = GENERATE(1, 31, 160, 1000);
    constexpr int groups = 1000, skipped = 7;
    std::mt19937 random(2);
    const std::vector<int> data = terminated_data(6 * groups + 6, random);
    soft_bits soft = received(data, 100, 110, random);
    for (size_t i = 3; i < soft.size(); i += 4)
        soft[i] = 0;

    viterbi_stream decoder(lanes);
    std::vector<uint8_t> decoded;
    for (int first = skipped; first < groups; first += piece)
        decoder.push(&soft[12 * first], std::min(piece, groups - first), decoded);
    CHECK(decoded.size() == groups - skipped - viterbi_stream::delay);
    decoder.flush(decoded);
    REQUIRE(decoded.size() == groups - skipped);
    // The groups at the two ends have too few code bits to be sure of.
    int errors = 0;
    for (int i = 12; i < 6 * (groups - skipped - 2); i++)
        errors += (decoded[i / 6] >> i % 6 & 1) != data[6 * skipped + i];
    CHECK(errors == 0);
}

TEST_CASE("bcjr gives the extrinsic LLRs of the textbook algorithm")
{
    const int lanes = GENERATE(from_range(available_lanes()));
    const auto [level, noise] = GENERATE(from_range(conditions));
    const bool from_zero = GENERATE(false, true), to_zero = GENERATE(false, true);
    constexpr int16_t untouched = 12345;
    constexpr int saturation = 4 * viterbi::max_soft;
    std::mt19937 random(3);
    for (const auto& [bits, first] : { std::pair{ 13, 0 },
                                       { 64, 40 },
                                       { 65, 64 },
                                       { 192, 0 },
                                       { 302, 41 },
                                       { 603, 0 } }) {
        const soft_bits soft =
            received(terminated_data(bits, random), level, noise, random);
        soft_bits extrinsic(2 * bits, untouched);
        bcjr(bits, lanes)
            .decode(soft.data(), bits, from_zero, to_zero, first, extrinsic.data());
        const std::vector<int> expected =
            plain_decoder(soft, from_zero, to_zero).extrinsic;
        int wrong =
            2 * first - std::count(&extrinsic[0], &extrinsic[2 * first], untouched);
        for (int i = 2 * first; i < 2 * bits; i++)
            wrong += std::clamp<int>(extrinsic[i], -saturation, saturation) !=
                     std::clamp(expected[i], -saturation, saturation);
        CHECK(wrong == 0);
    }
}

TEST_CASE("as a channel_code, it errs as often as it expects, and its priors are honest")
{
    // A rate's puncturing, and an SNR per code bit that leaves some hundred runs of
    // errors.
    const auto [pattern, snr] = GENERATE(table<std::string, double>(
        { { "11", 0.85 }, { "111001", 1.55 }, { "11101010011001", 2.35 } }));
    constexpr int bits = 420000;
    std::mt19937 random(1);
    std::normal_distribution<double> noise(0, std::sqrt(0.5 / snr));
    const std::vector<int> data = terminated_data(bits, random), sent = encode(data);
    soft_bits llrs(sent.size());
    for (size_t i = 0; i < sent.size(); i++)
        if (pattern[i % pattern.size()] == '1')
            llrs[i] = std::lround(channel_code::per_nat * 4 * snr *
                                  (2 * sent[i] - 1 + noise(random)));

    convolutional_decoder decoder(bits);
    channel_code& code = decoder;
    std::vector<uint8_t> bytes(bits / 8 + 8);
    CHECK(code.decode({ llrs.data(), bits }, bytes.data()));
    double errors = 0;
    for (int i = 0, last_wrong = -bits; i < bits; i++)
        if ((bytes[i / 8] >> i % 8 & 1) != data[i])
            errors += i - std::exchange(last_wrong, i) > convolutional_code::memory;
    const double expected = bits * convolutional_decoder::error_event_rate(
                                       pattern.size() / 2, std::exp(-snr));
    CAPTURE(pattern, errors, expected);
    CHECK(std::abs(std::log(errors / expected)) < std::log(3));

    code.find_extrinsic({ llrs.data(), bits }, 0);
    double wrong = 0, doubt = 0;
    for (size_t i = 0; i < sent.size(); i++) {
        wrong += (llrs[i] > 0) != sent[i];
        doubt += 1 / (1 + std::exp(code.prior_scale() * std::abs(llrs[i])));
    }
    CHECK(std::abs(std::log(wrong / doubt)) < std::log(2));
}
