rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 9312285000
  files:
  - duration:
      nanoseconds: 9312285000
    message_count: 484
    path: bag.mcap
    starting_time:
      nanoseconds_since_epoch: 1798151419554015000
  message_count: 484
  relative_file_paths:
  - bag.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1798151419554015000
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 39
    topic_metadata:
      name: /east/tracks
      offered_qos_profiles: ''
      serialization_format: cdr
      type: cfdpf_ros/msg/TrackArray
      type_description_hash: 
        RIHS01_385e518f113e810a659dc8dc699ad563613941be8b46cdfc9403edd3484eff8b
  - message_count: 39
    topic_metadata:
      name: /north/tracks
      offered_qos_profiles: ''
      serialization_format: cdr
      type: cfdpf_ros/msg/TrackArray
      type_description_hash: 
        RIHS01_385e518f113e810a659dc8dc699ad563613941be8b46cdfc9403edd3484eff8b
  - message_count: 39
    topic_metadata:
      name: /nook/tracks
      offered_qos_profiles: ''
      serialization_format: cdr
      type: cfdpf_ros/msg/TrackArray
      type_description_hash: 
        RIHS01_385e518f113e810a659dc8dc699ad563613941be8b46cdfc9403edd3484eff8b
  - message_count: 39
    topic_metadata:
      name: /west/tracks
      offered_qos_profiles: ''
      serialization_format: cdr
      type: cfdpf_ros/msg/TrackArray
      type_description_hash: 
        RIHS01_385e518f113e810a659dc8dc699ad563613941be8b46cdfc9403edd3484eff8b
  - message_count: 36
    topic_metadata:
      name: /diagnostics
      offered_qos_profiles: ''
      serialization_format: cdr
      type: diagnostic_msgs/msg/DiagnosticArray
      type_description_hash: 
        RIHS01_5a8a36efb05fb25070fa0fb3810290c0e6cd4862b54a8fb975a1ee8dc55a333e
  - message_count: 16
    topic_metadata:
      name: /west/bearing_scan
      offered_qos_profiles: ''
      serialization_format: cdr
      type: cfdpf_ros/msg/BearingScan
      type_description_hash: 
        RIHS01_257b4d379f3ff4b2332f10c04dde10799b2f0aa0e88de853977a8f5173fe0a3d
  - message_count: 28
    topic_metadata:
      name: /west/bearing
      offered_qos_profiles: ''
      serialization_format: cdr
      type: cfdpf_ros/msg/Bearing
      type_description_hash: 
        RIHS01_4829b22240489547bd614b287023faa1ea54ac0b09a750e4483704fb73ff9b5d
  - message_count: 16
    topic_metadata:
      name: /truth/cart
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 16
    topic_metadata:
      name: /east/bearing_scan
      offered_qos_profiles: ''
      serialization_format: cdr
      type: cfdpf_ros/msg/BearingScan
      type_description_hash: 
        RIHS01_257b4d379f3ff4b2332f10c04dde10799b2f0aa0e88de853977a8f5173fe0a3d
  - message_count: 29
    topic_metadata:
      name: /east/bearing
      offered_qos_profiles: ''
      serialization_format: cdr
      type: cfdpf_ros/msg/Bearing
      type_description_hash: 
        RIHS01_4829b22240489547bd614b287023faa1ea54ac0b09a750e4483704fb73ff9b5d
  - message_count: 16
    topic_metadata:
      name: /north/bearing_scan
      offered_qos_profiles: ''
      serialization_format: cdr
      type: cfdpf_ros/msg/BearingScan
      type_description_hash: 
        RIHS01_257b4d379f3ff4b2332f10c04dde10799b2f0aa0e88de853977a8f5173fe0a3d
  - message_count: 30
    topic_metadata:
      name: /north/bearing
      offered_qos_profiles: ''
      serialization_format: cdr
      type: cfdpf_ros/msg/Bearing
      type_description_hash: 
        RIHS01_4829b22240489547bd614b287023faa1ea54ac0b09a750e4483704fb73ff9b5d
  - message_count: 16
    topic_metadata:
      name: /nook/bearing_scan
      offered_qos_profiles: ''
      serialization_format: cdr
      type: cfdpf_ros/msg/BearingScan
      type_description_hash: 
        RIHS01_257b4d379f3ff4b2332f10c04dde10799b2f0aa0e88de853977a8f5173fe0a3d
  - message_count: 1
    topic_metadata:
      name: /nook/bearing
      offered_qos_profiles: ''
      serialization_format: cdr
      type: cfdpf_ros/msg/Bearing
      type_description_hash: 
        RIHS01_4829b22240489547bd614b287023faa1ea54ac0b09a750e4483704fb73ff9b5d
  - message_count: 16
    topic_metadata:
      name: /truth/person
      offered_qos_profiles: ''
      serialization_format: cdr
      type: cfdpf_ros/msg/TrackArray
      type_description_hash: 
        RIHS01_385e518f113e810a659dc8dc699ad563613941be8b46cdfc9403edd3484eff8b
  - message_count: 27
    topic_metadata:
      name: /west/estimate/cart
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 27
    topic_metadata:
      name: /east/estimate/cart
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 27
    topic_metadata:
      name: /north/estimate/cart
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 27
    topic_metadata:
      name: /nook/estimate/cart
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  version: 8
