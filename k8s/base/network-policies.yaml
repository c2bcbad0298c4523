# Nothing comes in but what the policies below allow.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: metrics-only }
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: bellows }
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } }
      ports: [{ port: 9464 }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: api-gateway }
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/component: api-gateway }
  policyTypes: [Ingress]
  ingress:
    - ports: [{ port: 3000 }, { port: 2222 }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: git-hook-service }
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/component: git-hook-service }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: { matchLabels: { app.kubernetes.io/component: api-gateway } }
      ports: [{ port: 3000 }]
---
# A second fence behind the outbound guard: the cluster's own pods, and public addresses.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: egress }
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: bellows }
  policyTypes: [Egress]
  egress:
    - to:
        - podSelector: {}
        # Where the public address of another tenant leads, on many clusters.
        - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: ingress-nginx } }
    - ports:
        - { port: 53, protocol: UDP }
        - { port: 53 }
        - { port: 5432 } # PostgreSQL
        - { port: 6379 } # Redis
        - { port: 26379 } # Sentinel
        - { port: 4318 } # OTLP
    - to:
        - ipBlock:
            { cidr: 0.0.0.0/0, except: [10.0.0.0/8, 100.64.0.0/10, 169.254.0.0/16, 172.16.0.0/12, 192.168.0.0/16] }
        - ipBlock: { cidr: '2000::/3' }
