// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::chanest {

//! A soft Viterbi decoder for the rate-1/2 code of 802.11, with generators 133 and 171.
class viterbi
{
public:
    //! Soft bits beyond this would overflow the path metrics.
    static constexpr int max_soft = 400;

    explicit viterbi(int max_bits);

    /*!
     * \param soft Two values per bit, positive for 1 and 0 where punctured. Up to 30 more
     *        are read.
     * \param bits Decoded bits, with the six zeros that end the code.
     * \param bytes Gets them, least significant first.
     */
    void decode(const int16_t* soft, int bits, uint8_t* bytes);
    //! The same for a code without a single error, at a fraction of the cost.
    static void invert(const int16_t* soft, int bits, uint8_t* bytes);
    //! Replaces a stretch from the middle of a code by the signs of the likeliest one.
    //! Up to 42 more values are overwritten.
    void correct(int16_t* soft, int bits);

private:
    unsigned previous_state(unsigned state, unsigned step) const;

    std::vector<uint16_t> d_decisions; //!< per state, 16 steps to a word
};

} // namespace gr::chanest
