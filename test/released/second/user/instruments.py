"""Sources with every member that b2ecfe3 added to their contract."""

import math
import time
from dataclasses import dataclass

from cfdpf_ros.sources import Detection, GpsFix, Subscription


@dataclass
class Receiver:
    """It stands 10 m south of the origin, faces north, and measures the frequency roughly."""

    has_gps = True

    def match_id(self, id, known):
        return next((each for each in known if abs(float(each) - float(id)) < 1), None)

    def read(self):
        fix = GpsFix(47.37 - 10 / 111_180, 8.54, 0.0)
        while True:
            yield Detection('433.2', 0.0, 0, math.radians(45), math.hypot(10, 10), -60.0, fix)
            time.sleep(0.1)


@dataclass
class Counter:
    """Each number in a message is the bearing of a swimmer."""

    has_ids = False

    def subscriptions(self):
        array = 'std_msgs/msg/Float64MultiArray'
        return [Subscription('<sensor>/angles', array, self.convert, is_scan=True)]

    def convert(self, message):
        return [Detection('', angle) for angle in message.data]
