# One message from a sensor to its neighbours: every open step and target at once.
#
# It is a list of entries, each with a name and a form, in groups that are each about one step. The
# groups are the shares, or else a tree's report and then its sums; and after them one group for
# each handover and each scan. The entries that are left over are the WANTED ones.

# Increments: what the readings of one step add to the knowledge of the named target.
# An entry has two integers, the steps by which it is late and how many exact readings follow it.
# The increment itself is the information matrix's upper triangle by rows, the information vector,
# the log-likelihood ratio of "lost" over "tracking", the count of readings and their autocorrelation.
uint8 POSITION=0          # from a sensor whose own pose is known
uint8 POSE=1              # with the heading, from a robot's own bearings to landmarks
uint8 RELATIVE=2          # from a sensor on another tracked robot
uint8 POSTERIOR=3         # the local posterior of the position, for the product proposal
uint8 SPATIAL=4           # POSITION with z
uint8 RELATIVE_SPATIAL=5  # RELATIVE with z
uint8 SCANNED=6           # POSITION for a target of a kind, from scans
uint8 SCANNED_SPATIAL=7   # the same with z

# The other entries of a share or a sum.
uint8 ODOMETRY=100  # values: how far the robot went in its own frame, as x, y and yaw
uint8 RESET=101     # the target is to be searched for afresh

# These go one hop.
uint8 HANDOVER=110     # a track; integers: its states; values: log odds, mean, upper triangle
uint8 UNEXPLAINED=111  # a scan of a kind: a view, weights and readings, and the length of each
uint8 WANTED=112       # a target that the sender is not tracking

# These name sensors. The first group that starts with ROOT is the tree's report, and its step is
# the root's heartbeat. A sum has a ROOT and a PARENT only if its route is not the present one.
uint8 ROOT=120
uint8 PARENT=121   # empty at the root; integers: the depth
uint8 ASKS=122     # the sender hears this neighbour, and asks whether it is heard
uint8 ANSWERS=123  # this neighbour has asked the sender that

string sender

# Stands for the period and the motion models. A neighbour whose own differs refuses the message.
uint32 fingerprint

# For each group: its step, which ends at that many periods, and how many entries it has.
int64[] steps
uint32[] counts

# For each entry.
string[] names
uint8[] forms

# The numbers of the groups, in order. Those of the entries stand where the dots are.
#
#              integers                              values
#   share      the roster's 8 words, lowest first..  ..its mass, 4 averaged signs, the increments
#   report     a serial number..
#   sum        its sensors and its stage..           ..the increments
#   reading    its source, its code and a length     its age, its autocorrelation and that many more
uint32[] integers
float64[] values
