// Broadcasts among standing 802.11p radios, packet by packet in ns-3. air.py builds and runs this.
//
// Standard input has a line "x y dBm" for each device, the source first; "nan" marks one that does
// not send. The output has a line for each broadcast: the devices reached, the transmissions, the
// milliwatts radiated, and the milliseconds until the last device had it.

#include <ns3/core-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/propagation-module.h>
#include <ns3/wifi-module.h>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <string>
#include <vector>

using namespace ns3;

namespace {

constexpr uint16_t kGeoNetworking = 0x8947;
constexpr uint32_t kPayloadBytes = 200;
constexpr double kJitterMs = 1;  // Relays that heard the same packet must not all start at once.
constexpr double kShortestWaitMs = 1, kLongestWaitMs = 100;  // ETSI EN 302 636-4-1's defaults.

struct Options {
  uint32_t broadcasts = 10;
  double alpha = 2, lossAt1m = 47.9, sensitivity = -92;
  double contentionReach = 0;  // Above 0, devices forward by contention.
};

struct Station {
  Vector position;
  double dbm;
  Ptr<NetDevice> radio;
  bool hasMessage = false;
  EventId timer;
};

class Fleet {
 public:
  Fleet(std::vector<Station> stations, const Options& options)
      : stations_(std::move(stations)), options_(options) {
    Ptr<YansWifiChannel> channel = FadingChannel();
    for (size_t index = 0; index < stations_.size(); ++index) Install(index, channel);
  }

  void Broadcast() {
    for (Station& station : stations_) station.hasMessage = false;
    reached_ = sent_ = 0;
    radiated_ = 0;
    started_ = lastArrival_ = Simulator::Now();
    stations_[0].hasMessage = true;
    if (!std::isnan(stations_[0].dbm)) Simulator::ScheduleNow(&Fleet::Send, this, 0);
    Simulator::Run();  // It returns when the air is quiet.
    std::cout << reached_ << ' ' << sent_ << ' ' << radiated_ << ' '
              << (lastArrival_ - started_).GetSeconds() * 1000 << '\n';
  }

 private:
  Ptr<YansWifiChannel> FadingChannel() const {
    YansWifiChannelHelper helper;
    helper.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
    helper.AddPropagationLoss("ns3::LogDistancePropagationLossModel", "Exponent",
                              DoubleValue(options_.alpha), "ReferenceLoss",
                              DoubleValue(options_.lossAt1m));
    // Nakagami fading with m = 1 is Rayleigh fading.
    helper.AddPropagationLoss("ns3::NakagamiPropagationLossModel", "m0", DoubleValue(1), "m1",
                              DoubleValue(1), "m2", DoubleValue(1));
    return helper.Create();
  }

  void Install(size_t index, Ptr<YansWifiChannel> channel) {
    Station& station = stations_[index];
    Ptr<Node> node = CreateObject<Node>();
    auto place = CreateObject<ConstantPositionMobilityModel>();
    place->SetPosition(station.position);
    node->AggregateObject(place);

    YansWifiPhyHelper phy;
    phy.SetChannel(channel);
    const DoubleValue dbm(std::isnan(station.dbm) ? 0 : station.dbm);
    phy.Set("TxPowerStart", dbm);
    phy.Set("TxPowerEnd", dbm);
    phy.Set("RxNoiseFigure", DoubleValue(5));
    // A packet below the sensitivity is not decoded, but it still interferes.
    phy.SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel", "MinimumRssi",
                                  DoubleValue(options_.sensitivity));
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211p);
    const StringValue rate("OfdmRate6MbpsBW10MHz");
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode", rate, "ControlMode",
                                 rate, "NonUnicastMode", rate);
    station.radio = wifi.Install(phy, mac, node).Get(0);
    station.radio->SetReceiveCallback(MakeCallback(&Fleet::Hear, this));
  }

  void Send(uint32_t index) {
    std::vector<uint8_t> payload(kPayloadBytes);
    std::copy_n(reinterpret_cast<const uint8_t*>(&index), sizeof index, payload.data());
    const Station& station = stations_[index];
    station.radio->Send(Create<Packet>(payload.data(), kPayloadBytes),
                        station.radio->GetBroadcast(), kGeoNetworking);
    ++sent_;
    radiated_ += std::pow(10, station.dbm / 10);
  }

  bool Hear(Ptr<NetDevice> radio, Ptr<const Packet> packet, uint16_t, const Address&) {
    const uint32_t index = radio->GetNode()->GetId();
    Station& station = stations_[index];
    if (station.hasMessage) {
      if (options_.contentionReach > 0) station.timer.Cancel();
      return true;
    }
    station.hasMessage = true;
    ++reached_;
    lastArrival_ = Simulator::Now();
    if (!std::isnan(station.dbm)) {
      uint32_t sender;
      packet->CopyData(reinterpret_cast<uint8_t*>(&sender), sizeof sender);
      const double metres = CalculateDistance(station.position, stations_[sender].position);
      station.timer = Simulator::Schedule(Seconds(WaitMs(metres) / 1000), &Fleet::Send, this, index);
    }
    return true;
  }

  double WaitMs(double metres) {
    const double jitter = uniform_->GetValue(0, kJitterMs);
    if (options_.contentionReach <= 0) return jitter;
    const double far = std::min(metres / options_.contentionReach, 1.0);
    return kLongestWaitMs - (kLongestWaitMs - kShortestWaitMs) * far + jitter;
  }

  std::vector<Station> stations_;
  Options options_;
  Ptr<UniformRandomVariable> uniform_ = CreateObject<UniformRandomVariable>();
  uint32_t reached_ = 0, sent_ = 0;
  double radiated_ = 0;
  Time started_, lastArrival_;
};

}  // namespace

int main(int argc, char** argv) {
  Options options;
  CommandLine flags;
  flags.AddValue("broadcasts", "How many to send", options.broadcasts);
  flags.AddValue("alpha", "The path-loss exponent", options.alpha);
  flags.AddValue("loss", "The loss of mean power at 1 m, in dB", options.lossAt1m);
  flags.AddValue("sensitivity", "In dBm", options.sensitivity);
  flags.AddValue("contention", "The metres from which the wait is shortest", options.contentionReach);
  flags.Parse(argc, argv);

  std::vector<Station> stations;
  for (std::string x, y, dbm; std::cin >> x >> y >> dbm;) {
    stations.push_back({Vector(std::stod(x), std::stod(y), 0), std::stod(dbm)});
  }
  Fleet fleet(std::move(stations), options);
  Simulator::Run();
  for (uint32_t count = 0; count < options.broadcasts; ++count) fleet.Broadcast();
  Simulator::Destroy();
}
