# The sources and their keys that format version 2 added. No test opens these devices.
period: 1
origin: {latitude: -33.9, longitude: 151.2}
area: {x: [-10, 10], y: [-10, 10]}
noise: {std_deg: 1}
sensors:
  car:
    source: {type: kraken, url: 'http://127.0.0.1:8081/DOA_value.html', tolerance_hz: 500, ids: {433920000: beacon}}
  tags:
    position: [-9, -9]
    source: {type: apriltag, tag_size: 0.16, ids: {7: beacon, 8: ''}}
  boxes:
    position: [9, -9]
    source: {type: detection2d, point: foot, ids: {0: voice}}
  microphones:
    position: [9, 9]
    source: {type: pose_array, topic: /sst_poses, axes: body, use: orientation, target: voice}
  vector:
    position: [-9, 9]
    source: {type: vector3, target: ''}
targets:
  beacon:
    motion: {model: stationary}
  voice:
    count: unknown
    simulated_count: 1
    motion: {model: stationary}
filter: {particles: 200, centralized_particles: 1000, exact_readings: 0}
