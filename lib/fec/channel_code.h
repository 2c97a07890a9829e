// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::chanest {

/*!
 * \brief The soft-in, soft-out decoder of an error-correcting code.
 *
 * A standard demaps, deinterleaves and depunctures, and so knows no decoding algorithm.
 * An implementation allocates only when it is constructed.
 */
class channel_code
{
public:
    //! LLRs are whole numbers, positive for 1. At this scale they end at 33 nats.
    static constexpr float per_nat = 12;
    static constexpr int largest_llr = 400;

    //! A code word, or a piece of one.
    struct word {
        int16_t* llrs; //!< of the mother code's bits; 0 where they were punctured
        int data_bits; //!< with any tail
        bool has_start = true, has_end = true;
    };

    virtual ~channel_code() = default;

    //! Writes a whole word's data bits, least significant first. Returns false if they
    //! fail a check that the code itself has.
    virtual bool decode(const word& received, uint8_t* bytes) = 0;
    //! Replaces the LLRs by what all the others say of each, for the data bits from
    //! \p first on. Times prior_scale(), they are the priors of a detector.
    virtual void find_extrinsic(const word& received, int first) = 0;
    virtual float prior_scale() const = 0;
};

} // namespace gr::chanest
