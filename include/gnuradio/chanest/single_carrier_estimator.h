// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/chanest/api.h>

#include <memory>
#include <string>

namespace gr::chanest {

/*!
 * \brief An oversampled or multi-antenna single-carrier signal to its channel's taps.
 * \ingroup chanest
 *
 * The output has one item per symbol: the latest estimate, or zeros before the first.
 * Entry (tap * receivers + receiver) * oversampling + phase is that tap's, so for one
 * receiver the item is the oversampled impulse response. The phase is unknown, and the
 * gain is right for symbols of unit power. The channels must share no zero; `quality_db`
 * on `stats` is low if they do.
 */
class CHANEST_API single_carrier_estimator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<single_carrier_estimator>;

    /*!
     * \param order The longest delay in symbols. It must be exact.
     * \param window, updates, forgetting As for subspace_estimator.
     * \param receivers The number of inputs.
     * \param oversampling Samples per symbol. Times receivers, at least 2.
     * \param method "subspace", or "txk", which also needs uncorrelated symbols.
     * \param smoothing Symbols per snapshot, above order; 0 means 2 * order + 1.
     */
    static sptr make(int order,
                     int window,
                     int updates = 1,
                     double forgetting = 1,
                     int receivers = 1,
                     int oversampling = 2,
                     const std::string& method = "subspace",
                     int smoothing = 0);
};

} // namespace gr::chanest
