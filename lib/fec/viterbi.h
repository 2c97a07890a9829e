// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/convolutional_code.h"

#include <gnuradio/chanest/api.h>

#include <cstdint>
#include <memory>
#include <vector>

namespace gr::chanest {

//! A soft Viterbi decoder for terminated words of the convolutional code.
//! It is exported for `chanest bench`.
class CHANEST_API viterbi
{
public:
    //! Soft bits beyond this would overflow the path metrics. They are rounded to
    //! multiples of 4, so scale an LLR of 1 to 8 or more.
    static constexpr int max_soft = 400;

    explicit viterbi(int max_bits, int lanes = convolutional_code::widest_lanes());

    /*!
     * \param soft Two values per bit, positive for 1 and 0 where punctured.
     * \param bits Decoded bits, with the six zeros that end the code.
     * \param bytes Gets them, least significant first.
     */
    void decode(const int16_t* soft, int bits, uint8_t* bytes);

private:
    int d_lanes;
    //! One for six steps. Left uninitialised, so that only what is used takes memory.
    std::unique_ptr<convolutional_code::state_values[]> d_survivors;
    std::vector<uint8_t> d_groups;
};

//! The same decoder for a code that has no ends. It takes and gives groups of six data
//! bits, each group in a byte with its earliest bit lowest.
class viterbi_stream
{
public:
    static constexpr int group = convolutional_code::memory;
    //! The traceback depth in groups. Rate 7/8 needs about 20; more costs only time.
    static constexpr int delay = 32;

    explicit viterbi_stream(int lanes = convolutional_code::widest_lanes());

    //! Takes the soft values of \p count groups, as viterbi::decode() does, and appends
    //! to \p groups all that are decided: all but the last #delay.
    void push(const int16_t* soft, int count, std::vector<uint8_t>& groups);
    //! Appends the remaining groups, and starts afresh in an unknown state.
    void flush(std::vector<uint8_t>& groups);

private:
    void release(int kept, std::vector<uint8_t>& groups);

    convolutional_code::state_values d_metrics = {};
    int d_lanes, d_held = 0;
    std::vector<convolutional_code::state_values> d_survivors;
};

} // namespace gr::chanest
