"""The MQTT bridge's dashboard."""

from grafana_foundation_sdk.builders import dashboard

from dashboards.panels import board, chart, figure, quantile, rate, variable, with_rows

# Not the variable "job": the links between dashboards would carry the workers' job into it.
BRIDGES = 'job="$bridge"'


def bridge() -> dashboard.Dashboard:
    def gauge(name: str, combine: str = "sum") -> str:
        return f"{combine}(rangecast_bridge_{name}{{{BRIDGES}}})"

    def flow(name: str, by: str = "", where: str = "") -> str:
        return rate(f"rangecast_bridge_{name}_total", by, BRIDGES + where)

    def answered_within(share: float) -> str:
        return quantile(share, "rangecast_bridge_ack_seconds", where=BRIDGES)

    now = [
        figure("Bridges ready", "A standby is not ready.", gauge("ready")),
        figure("Devices", "With a range above 0, or a command under way.", gauge("devices")),
        figure("Unconfirmed", "Devices that owe an acknowledgement.", gauge("unconfirmed_devices")),
        figure("Held", "Devices whose decrease waits for an increase.", gauge("held_devices")),
        figure(
            "Longest silence",
            "Of a device that owes an acknowledgement. The bridge's /unconfirmed names it.",
            gauge("oldest_unconfirmed_seconds", "max"),
            "s",
            red_from=60,
        ),
        figure(
            "Refused by the broker",
            "Messages of ours a second that are too large, or that its ACL turns away.",
            flow("publishes_refused"),
            "ops",
            red_from=0.001,
        ),
    ]
    confirmation = [
        chart(
            "Desired against confirmed",
            "Devices whose latest command is not yet acknowledged, and those of them being held.",
            "short",
            {"Unconfirmed": gauge("unconfirmed_devices"), "Held": gauge("held_devices")},
        ),
        chart(
            "Time to acknowledge",
            "From reading a command in Kafka to the device's answer, any hold included.",
            "s",
            {"median": answered_within(0.5), "99th percentile": answered_within(0.99)},
        ),
        chart(
            "Make before break",
            "A timeout lets decreases go although an increase was not acknowledged.",
            "ops",
            {
                "Held": flow("commands_held"),
                "Replaced while held": flow("commands_replaced"),
                "Timeouts": flow("ack_timeouts"),
            },
        ),
    ]
    traffic = [
        chart(
            "Reports, links and leaves",
            "Rejected ones are dead letters. Ignored ones are old retained messages.",
            "ops",
            {"{{outcome}}": flow("messages", "outcome", ', kind!="ack"')},
        ),
        chart(
            "Commands",
            "A command is sent again until it is acknowledged.",
            "ops",
            {"Sent": flow("commands_sent"), "Sent again": flow("commands_resent")},
        ),
        chart(
            "Acknowledgements",
            "An unexpected one names a command that the bridge is not waiting for.",
            "ops",
            {"{{outcome}}": flow("messages", "outcome", ', kind="ack"')},
        ),
    ]
    session = [
        figure(
            "Sessions lost",
            "Since the bridge started. Any reports that were queued in one are gone.",
            gauge("sessions_lost_total"),
            red_from=1,
        ).span(12),
        figure(
            "Session expiry",
            "How long the broker keeps the session while the bridge is away. Needs MQTT 5.",
            gauge("session_expiry_seconds", "min"),
            "s",
        ).span(12),
    ]
    job = variable("bridge", "rangecast_bridge_ready", "job")
    builder = board("bridge", "What devices were told over MQTT, and what they confirmed.", job)
    rows = {"Now": now, "Confirmation": confirmation, "Traffic": traffic, "MQTT session": session}
    return with_rows(builder, rows)
