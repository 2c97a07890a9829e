// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/channel_model.h"

namespace gr::chanest {

channel_model::channel_model(carrier_band used, int antenna_count, int port_count)
    : band(std::move(used)), antennas(antenna_count), ports(port_count), basis(band),
      d_noise(antennas * band.stride, infinite_noise)
{
}

void channel_model::write_priors(doppler_prior* priors) const
{
    for (int link = 0; link < links(); link++) {
        const int port = link % ports;
        const float even = other_power[port] * band.dimensions() / basis.size();
        for (int subband = 0; subband < band.subbands; subband++)
            for (int i = 0; i < basis.size(); i++)
                *priors++ = { (port < first_other_port ? basis.power(i) : even) *
                                  antenna_power[link / ports],
                              doppler };
    }
}

void channel_model::synthesize(const gr_complex* gains, gr_complex* rows) const
{
    for (int link = 0; link < links(); link++, rows += band.stride)
        for (int subband = 0; subband < band.subbands; subband++, gains += basis.size())
            basis.synthesize(gains, rows + band.start_of(subband));
}

void channel_model::set_white_noise(int antenna, float variance)
{
    variance = d_typical_noise[antenna] =
        std::clamp(variance, least_noise, infinite_noise);
    float* row = &d_noise[antenna * band.stride];
    const uint8_t* active = band.active.data();
    for (int k = 0, count = band.fft_len; k < count; k++)
        row[k] = active[k] ? variance : infinite_noise;
}

void channel_model::set_noise(int antenna, const float* variances, float typical)
{
    d_typical_noise[antenna] = std::max(typical, least_noise);
    for (int k = 0; k < band.fft_len; k++)
        d_noise[antenna * band.stride + k] =
            band.active[k] ? std::max(variances[k], least_noise) : infinite_noise;
}

void channel_model::scale_noise(int antenna, float factor)
{
    factor = std::max(factor, least_noise / d_typical_noise[antenna]);
    d_typical_noise[antenna] *= factor;
    float* row = &d_noise[antenna * band.stride];
    for (int k = 0, count = band.fft_len; k < count; k++)
        row[k] *= row[k] < infinite_noise ? factor : 1;
}

float channel_model::mean_noise(int antenna) const
{
    float sum = 0;
    for (int k = band.first; k < band.end; k++)
        sum +=
            band.active[k] ? std::min(noise(antenna)[k], 10 * typical_noise(antenna)) : 0;
    return sum / band.carriers;
}

} // namespace gr::chanest
