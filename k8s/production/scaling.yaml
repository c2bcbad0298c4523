# Rows that wait for a retry or a failing peer are not counted: more workers would not help them.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: { name: inbox-worker }
spec:
  scaleTargetRef: { name: inbox-worker }
  minReplicaCount: 2
  maxReplicaCount: 10
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus.monitoring:9090
        query: sum(max by (lane) (bellows_lane_rows{lane=~"verification|inbox|changes",state="due"} and on (instance) bellows_lanes_readable == 1))
        threshold: '5000'
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: { name: delivery-worker }
spec:
  scaleTargetRef: { name: delivery-worker }
  minReplicaCount: 2
  maxReplicaCount: 10
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus.monitoring:9090
        query: sum(max by (lane) (bellows_lane_rows{lane=~"outbox|delivery",state="due"} and on (instance) bellows_lanes_readable == 1))
        threshold: '10000'
