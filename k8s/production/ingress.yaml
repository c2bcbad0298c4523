apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: bellows
  annotations:
    # Git pushes are large and slow, and Bellows has limits of its own. Other controllers have settings like these.
    nginx.ingress.kubernetes.io/proxy-body-size: '0'
    nginx.ingress.kubernetes.io/proxy-request-buffering: 'off'
    nginx.ingress.kubernetes.io/proxy-read-timeout: '600'
spec:
  tls:
    - { hosts: [forge.example, '*.forge.example'], secretName: bellows-tls }
  rules:
    - host: forge.example
      http: &gateway
        paths:
          - { path: /, pathType: Prefix, backend: { service: { name: api-gateway, port: { name: http } } } }
    # A new tenant under this name needs no change here.
    - host: '*.forge.example'
      http: *gateway
---
apiVersion: v1
kind: Service
metadata: { name: ssh }
spec:
  type: LoadBalancer
  selector: { app.kubernetes.io/component: api-gateway }
  ports:
    - { name: ssh, port: 22, targetPort: ssh }
