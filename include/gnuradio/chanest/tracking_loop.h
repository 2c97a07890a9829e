// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/chanest/frame_format.h>
#include <gnuradio/sync_block.h>

#include <optional>
#include <string>

namespace gr::chanest {

/*!
 * \brief Symbols to response, slope and error variance, by a loop on the path gains (Ros,
 * Hijazi and Simon, 2010). \ingroup chanest
 *
 * Any pilot grid works; the loop coasts through rows without pilots. `stats` has `gains`
 * and `slopes` at the end of each frame. tune_loop() picks the tuning. An unstable one is
 * refused, also by the setters.
 */
class CHANEST_API tracking_loop : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<tracking_loop>;

    /*!
     * \param fmt The frame format. Its pilots must tell the delays apart.
     * \param delays Of the paths, 0 to cp_len samples.
     * \param natural_freq In subcarrier spacings; for order 1, the cut-off.
     * \param damping The damping factor of order 2.
     * \param order 1 or 2. Only order 2 has a slope.
     * \param error "ls", the paper's first algorithm, or "gradient", its second.
     * \param decision_directed Uses decisions on the data as further pilots.
     * \param mu1 If given, the loop's coefficients replace natural_freq, damping and
     *        order. For "gradient" they are the paper's times the number of pilots.
     * \param mu2 Goes with mu1; 0 or none gives order 1.
     */
    static sptr make(const frame_format::sptr& fmt,
                     const std::vector<double>& delays,
                     double natural_freq = 0.03,
                     double damping = 0.7,
                     int order = 2,
                     const std::string& error = "ls",
                     bool decision_directed = false,
                     std::optional<double> mu1 = {},
                     std::optional<double> mu2 = {});

    //! This and the next two end a tuning by coefficients.
    virtual void set_tuning(double natural_freq, double damping) = 0;
    virtual void set_natural_freq(double natural_freq) = 0;
    virtual void set_damping(double damping) = 0;
    virtual void set_coefficients(double mu1, double mu2) = 0;
};

} // namespace gr::chanest
