// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/chanest/packet_decoder.h>

namespace gr::chanest {

/*!
 * \brief Legacy 802.11a/g/p frames from samples at the channel's bandwidth.
 * \ingroup chanest
 *
 * `pdus` gets each frame whose FCS holds, with the FCS. `stats` gets the same metadata
 * for every frame whose header was read.
 */
class CHANEST_API wifi_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<wifi_receiver>;

    static sptr make();
};

/*!
 * \brief The packets of `digital.ofdm_tx`, as PDUs.
 * \ingroup chanest
 *
 * `pdus` gets each packet whose CRC holds, without the CRC. `stats` gets the same
 * metadata for every packet whose header was read.
 */
class CHANEST_API gr_ofdm_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<gr_ofdm_receiver>;

    static sptr make(const gr_ofdm_config& config);
};

/*!
 * \brief A replacement for `digital.ofdm_rx`: samples in, a tagged stream of bytes out.
 * \ingroup chanest
 *
 * A packet's first byte carries its length, its number, `ofdm_sync_carr_offset`, and the
 * tags that its samples had. `stats` is as for gr_ofdm_receiver.
 */
class CHANEST_API ofdm_rx : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_rx>;

    //! \p debug_log writes a line for every packet to GNU Radio's log.
    static sptr make(const gr_ofdm_config& config,
                     const std::string& packet_length_tag_key = "packet_length",
                     const std::string& packet_num_tag_key = "packet_num",
                     bool debug_log = false);
};

} // namespace gr::chanest
