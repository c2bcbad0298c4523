apiVersion: apps/v1
kind: StatefulSet
metadata: { name: git-hook-service }
spec:
  serviceName: git-hook-service
  podManagementPolicy: Parallel
  selector:
    matchLabels: { app.kubernetes.io/component: git-hook-service }
  template:
    metadata:
      labels: { app.kubernetes.io/component: git-hook-service }
    spec:
      containers:
        - name: bellows
          args: [serve, git-hook-service]
          env:
            - { name: BELLOWS_STORAGE_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
            - { name: BELLOWS_STORAGE_URL, value: 'http://$(BELLOWS_STORAGE_NAME).git-hook-service:3000' }
          # Git runs in here too, and packing a large repository takes memory.
          resources: { requests: { cpu: 500m, memory: 512Mi }, limits: { memory: 2Gi } }
          volumeMounts:
            - { name: repositories, mountPath: /data }
  volumeClaimTemplates:
    - metadata: { name: repositories }
      spec:
        accessModes: [ReadWriteOnce]
        resources: { requests: { storage: 50Gi } }
---
apiVersion: v1
kind: Service
metadata: { name: git-hook-service }
spec:
  clusterIP: None
  selector: { app.kubernetes.io/component: git-hook-service }
  ports:
    - { name: http, port: 3000 }
