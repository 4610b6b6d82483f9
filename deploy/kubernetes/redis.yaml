# Nothing in Redis is worth keeping, so it has no volume. Only permlab's pods may reach it.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: permlab-redis
spec:
  selector:
    matchLabels: {app: permlab-redis}
  template:
    metadata:
      labels: {app: permlab-redis}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 999}
      containers:
        - name: redis
          image: redis:7
          args: [redis-server, --save, ""]
          resources:
            requests: {cpu: 100m, memory: 64Mi}
          readinessProbe:
            tcpSocket: {port: 6379}
---
apiVersion: v1
kind: Service
metadata:
  name: permlab-redis
spec:
  selector: {app: permlab-redis}
  ports:
    - {port: 6379}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: permlab-redis
spec:
  podSelector:
    matchLabels: {app: permlab-redis}
  ingress:
    - from:
        - podSelector:
            matchExpressions:
              - {key: app, operator: In, values: [permlab-api, permlab-worker]}
