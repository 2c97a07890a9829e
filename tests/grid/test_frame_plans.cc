// SPDX-License-Identifier: GPL-3.0-or-later
#include "grid/frame_plans.h"
#include "support/catch.h"

#include <gnuradio/digital/constellation.h>

using namespace gr::chanest;

TEST_CASE("a row's plan has its pilots and an alphabet for each kind of cell")
{
    const gr_complex pilot(0, 1);
    const auto fmt = frame_format::make_general(
        4, { 2, 1 }, { pilot, 0, 0, 0, 0, 0, 0, 0 }, { 0, 1, 2, 0, 3, 3, 2, 1 },
        { { gr::digital::constellation_bpsk::make(), 4 },
          { nullptr, 0.5 },
          { gr::digital::constellation_8psk::make(), 1 } });
    const frame_plans plans(fmt);
    const symbol_plan first = plans.plan(0), second = plans.plan(1);

    CHECK(first.known[0] == pilot);
    CHECK(std::vector<int>(second.unknown, second.unknown + 4) ==
          std::vector{ 3, 3, 2, 1 });
    REQUIRE(first.constellation_count == 3);
    CHECK(first.constellations[0].points() == std::vector<gr_complex>{ -2, 2 });
    CHECK(first.constellations[1].bits() == 0);
    CHECK(first.constellations[1].power() == 0.5f);
    CHECK(first.constellations[2].bits() == 3);
    CHECK(fmt->bits(0) == 1);
    CHECK(fmt->bits(1) == 7);
    CHECK(fmt->data_carriers(1) == std::vector{ 0, 1, 3 });
}

TEST_CASE("the posterior of an unknown cell is the Wiener estimate")
{
    const gr_complex cells[2] = { { 3, -6 }, { 1, 1 } };
    const float precision[2] = { 1, 0 };
    gr_complex mean[2];
    float variance[2];
    alphabet::gaussian(2).posterior(cells, precision, 2, mean, variance);
    CHECK(std::abs(mean[0] - gr_complex(2, -4)) < 1e-6);
    CHECK(variance[0] == Approx(2.0 / 3));
    CHECK(mean[1] == gr_complex(0));
    CHECK(variance[1] == Approx(2));
}
